"""Writing a file whole or not at all."""

from __future__ import annotations

import os
import secrets
import shutil
from pathlib import Path

from palt.errors import InputError


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> Path:
    """Write `content` (text as UTF-8) to `path`, so that a failure leaves any earlier file as it was.

    A file that is replaced keeps its permissions, and a link keeps pointing where it did.
    """
    given = Path(path).expanduser()
    data = content.encode("utf-8") if isinstance(content, str) else content
    if given.is_dir():
        raise InputError(f"{given} is a folder; give the name of a file.")
    if given.exists() and not given.is_file():  # a pipe or a terminal cannot be replaced
        given.write_bytes(data)
        return given
    target = Path(os.path.realpath(given))
    if not target.parent.is_dir():
        raise InputError(f"Cannot write {given}: the folder {given.parent} does not exist; create it first.")
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError(f"Cannot write {given}: it is read-only; give another name.")
    draft = target.with_name(f".{target.name[:40]}.{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(given)) from error  # name the user's file, not the draft
    finally:
        draft.unlink(missing_ok=True)
    return given
