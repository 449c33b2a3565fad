"""Each release, taken from git, against which today's code is held."""

import compileall
import io
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest
from support import ROOT

RELEASES = ["49107fc"]
PROGRAMS = Path(__file__).with_name("programs")


class Release:
    """The files of a released commit."""

    def __init__(self, root):
        self.root = root

    def run(self, program, *arguments, today=False):
        """Run one of `PROGRAMS` in a new process, on this release's palt or on today's; always on its plugins."""
        package = ROOT if today else self.root
        paths = os.pathsep.join(map(str, (package, self.root / "plugins" / "palt-families")))
        done = subprocess.run(
            [sys.executable, PROGRAMS / program, *arguments],
            env=os.environ | {"PYTHONPATH": paths, "EXPECTED_PALT": str(package), "PYTHONUTF8": "1"},
            capture_output=True,
            encoding="utf-8",
        )
        assert done.returncode == 0, done.stderr
        return done.stdout


@pytest.fixture(scope="session", params=RELEASES)
def release(request, tmp_path_factory):
    try:
        archive = subprocess.run(["git", "archive", request.param], cwd=ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"this copy lacks the history that holds release {request.param}")
    root = tmp_path_factory.mktemp(request.param)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(root, **({"filter": "data"} if hasattr(tarfile, "data_filter") else {}))
    compileall.compile_dir(root / "palt", quiet=1)  # once, even where Python is told to keep no bytecode
    return Release(root)
