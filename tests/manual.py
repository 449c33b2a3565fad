"""Running the examples on a page of the manual."""

import contextlib
import html
import io
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

from palt.cli import main

BLOCK = re.compile(r"^```(\w+)(?: title=\"([^\"]+)\")?\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def pages(root):
    return [root / "README.md", *sorted((root / "docs").glob("*.md"))]


def run_commands(text, *, is_first):
    printed = ""
    for line in text.replace("\\\n", " ").splitlines():
        if not line.startswith(("palt ", "./run fit ")):
            continue
        assert not re.search(r"[|<>$]", line), f"{line} needs a shell, and shells differ"
        program, *arguments = shlex.split(line, comments=True)
        if program == "palt" or not is_first:  # a new process costs more than the work, so one a page is enough
            with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()) as err:
                assert main(arguments) == 0, f"{line}\n{err.getvalue()}"
            printed += out.getvalue()
        else:
            command, environment = [sys.executable, "-m", "palt", *arguments], os.environ | {"PYTHONUTF8": "1"}
            done = subprocess.run(command, capture_output=True, encoding="utf-8", env=environment)
            assert done.returncode == 0, f"{line}\n{done.stderr}"
            printed += done.stdout
    return printed


def run_page(page, *, check_output):
    """Run each example in the current folder, where the files that the page shows are written."""
    text, namespace, printed = page.read_text(encoding="utf-8"), {"__name__": "__main__"}, ""
    blocks = BLOCK.findall(text)
    assert 2 * len(blocks) == len(re.findall(r"^ *```", text, re.MULTILINE)), "a block has no language, or is indented"
    first = next((code for language, _, code in blocks if language == "bash"), None)
    for language, title, code in blocks:
        if language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as out:
                exec(compile(code, str(page), "exec"), namespace)
            printed = out.getvalue()
        elif language == "bash":
            printed = run_commands(code, is_first=code == first)
        elif title == "Output":
            assert not check_output or " ".join(code.split()) in " ".join(printed.split())
        elif title.startswith("In "):
            shown = html.unescape(re.sub(r"<[^>]*>", " ", Path(title[3:]).read_text(encoding="utf-8")))
            assert not check_output or " ".join(code.split()) in " ".join(shown.split())
        elif title:
            Path(title).write_text(code, encoding="utf-8")
