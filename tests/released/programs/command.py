"""Command lines, each given as a JSON list. It prints a list of what they printed."""

import contextlib
import io
import json
import os
import sys

import palt
from palt.cli import main


def printed(arguments):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert main(arguments) == 0
    return out.getvalue()


assert palt.__file__.startswith(os.environ["EXPECTED_PALT"])
print(json.dumps([printed(json.loads(line)) for line in sys.argv[1:]]))
