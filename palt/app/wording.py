"""Messages that name options, for a reader who has menus."""

from __future__ import annotations

import re

from palt.app.forms.analysis import SIDES
from palt.app.forms.columns import CODES, COUNTED, LABELS, LAYOUTS
from palt.app.forms.planning import PLAN

_QUOTED = r"""'[^']*'|"[^"]*\""""
_CHOSEN = {
    "--side lower": SIDES["lower"],
    "--readouts new": COUNTED["new"],
    "--readouts cumulative": COUNTED["cumulative"],
    rf"--cumulative-failures( ({_QUOTED}|\S+(?= instead)))?": COUNTED["cumulative"],
    rf"--failures ({_QUOTED}|\S+)(?= instead)": COUNTED["new"],
    "--decimal point or --decimal comma": LABELS["decimal"],
    "--failed 1": CODES["event"],
    "--stack": LAYOUTS["stack"],
    "--stress, --accelerated or --tau": "Kind of test",
    "--next-min-failures 5|constraints = . min_failures = 5 .|min_failures": "Fewest failures",
    r"(?<=bounds or )compromise": "Share at a middle level",
}
# What has to be chosen as well.
_WITH = {"upper": LAYOUTS["intervals"], "end": LAYOUTS["dates"], "failures": LAYOUTS["readouts"]}
_WITH["censored"] = CODES["censored"]
_FIELDS = LABELS | {
    "censored": LABELS["event"],
    "stress": "Stress",
    "stress-model": "Relation",
    "use": "in use",
    "dist": "Distribution",
    "fixed": "What is already known",
    "prior": "What is already known",
    "tau": "Times of the changes",
    "levels": "Levels",
    "masked": "Label of unknown mode",
    "shared": "All modes have the same shape",
    "duration": "Time on test",
}


def in_menus(message: str) -> str:
    """A message of a command's, with the labels of fields in place of the options that have them."""

    def label(found: re.Match[str]) -> str:
        if found[1] not in _FIELDS:
            return f"the command line's {found[0]}"
        besides = f" (with “{_WITH[found[1]]}”)" if found[1] in _WITH else ""
        return f"{f'{found[2]} as ' * bool(found[2])}“{_FIELDS[found[1]]}”{besides}"

    message = message.removeprefix(f"{PLAN}: ").replace("add --readouts new", f"choose “{COUNTED['confirmed']}”")
    for pattern, choice in _CHOSEN.items():
        message = re.sub(pattern, f"“{choice}”", message)
    return re.sub(rf"(?<![\w'-])--([a-z-]+)(?: ({_QUOTED}))?", label, message)
