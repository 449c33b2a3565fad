"""Writing a file whole or not at all."""

from __future__ import annotations

import io
import os
import re
import secrets
import shutil
import sys
from pathlib import Path

from palt.errors import InputError

_MOST_LINKS = 40  # as many as Linux follows


class HeldFile(io.BytesIO):
    """A file that is only in memory. palt's readers and writers take it in place of a path."""

    def __init__(self, name: str, content: bytes = b"") -> None:
        super().__init__(content)
        self.name = name


def write_atomically(path: str | os.PathLike[str] | HeldFile, content: str | bytes) -> Path:
    """Write `content` (text as UTF-8) to `path`, so that a failure leaves any earlier file as it was.

    A file that is replaced keeps its permissions, and a link keeps pointing where it did. A stream, such as
    ``/dev/stdout``, is written to where it stands.
    """
    data = content.encode("utf-8") if isinstance(content, str) else content
    if isinstance(path, HeldFile):
        path.write(data)
        return Path(path.name)
    given = Path(os.path.expanduser(path))
    if given.is_dir():
        raise InputError(f"{given} is a folder; give the name of a file.")
    if (descriptor := _descriptor(given)) is not None:
        for stream in filter(None, (sys.stdout, sys.stderr)):
            stream.flush()
        with open(descriptor, "wb", closefd=False) as file:
            file.write(data)
        return given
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


def _descriptor(path: Path) -> int | None:
    """The open file of this process that `path` stands for. Its last link, to a file's name, must not be followed."""
    for _ in range(_MOST_LINKS):
        folder = os.path.realpath(path.parent)
        if path.name.isdecimal() and re.fullmatch(rf"/dev/fd|/proc/{os.getpid()}(/task/\d+)?/fd", folder):
            return int(path.name) if path.exists() else None
        if not path.is_symlink():
            break
        path = Path(folder, os.readlink(path))
    return None
