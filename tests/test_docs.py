"""Every example in the README and the manual runs, and output that a page shows is what it prints."""

import contextlib
import io
import os
import re
import shlex
import subprocess
import sys

import pytest
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: title=\"([^\"]+)\")?\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def run_commands(text):
    printed = ""
    for line in text.replace("\\\n", " ").splitlines():
        if line.startswith(("palt ", "./run fit ")):
            command = f"{shlex.quote(sys.executable)} -m palt {line.partition(' ')[2]}"
            done = subprocess.run(
                command, shell=True, capture_output=True, text=True, env=os.environ | {"PYTHONUTF8": "1"}
            )
            assert done.returncode == 0, f"{line}\n{done.stderr}"
            printed += done.stdout
    return printed


@pytest.mark.filterwarnings("ignore::palt.PaltWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    text, namespace, printed = page.read_text(encoding="utf-8"), {"__name__": "__main__"}, ""
    blocks = BLOCK.findall(text)
    assert 2 * len(blocks) == len(re.findall(r"^ *```", text, re.MULTILINE)), "a block has no language, or is indented"
    for language, title, code in blocks:
        if language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as out:
                exec(compile(code, str(page), "exec"), namespace)
            printed = out.getvalue()
        elif language == "bash":
            printed = run_commands(code)
        elif title == "Output":
            assert " ".join(code.split()) in " ".join(printed.split())
        elif title:
            (tmp_path / title).write_text(code, encoding="utf-8")


def test_the_reference_lists_every_public_name():
    import palt

    reference = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    missing = [
        name
        for name in palt.__all__
        if name != "__version__" and not re.search(rf"^::: palt\.{name}$", reference, re.M)
    ]
    assert not missing
    assert all(hasattr(palt, name) for name in palt.__all__)
