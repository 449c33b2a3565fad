"""A program written against a release keeps working."""

import json

import pytest
from manual import pages, run_page
from support import ROOT, differences

from palt.cli import main

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
GATHERING = ("VAR_POSITIONAL", "VAR_KEYWORD")
# With no method named, the terminal and reports lead with calibrated limits, and palt chooses the resamples. Each of
# these defaults became None on purpose; the values that they had still mean what they did.
LEFT_TO_PALT = {"palt.save_report": ("method", "resamples")}
FLAGS_LEFT_TO_PALT = ("palt fit --method", "palt fit --resamples")
COMMANDS = [
    "fit example:class_b_insulation --event event --stress temp_C:arrhenius:C --use 130 --quantile B10,B50 "
    "--reliability-at 9000 --mean --test shape=1 --compare",
    "fit example:simulated_step_palt --event event --count count --tau 500 --quantile B10 --side lower "
    "--method profile --next-test D",
    "plan {frozen}/written_by_hand.toml",
    "simulate {frozen}/profiles.toml --seed 1",
    "study {frozen}/optimal_plan.toml --replications 50 --seed 1",
]


def broken_calls(then, now):
    """The ways in which a call that suited the arguments `then` may not suit those of `now`."""
    kinds, defaults = ({name: row[column] for name, *row in now} for column in (0, 1))
    for place, (name, kind, default) in enumerate(then):
        if kind in GATHERING:
            if kind not in kinds.values():
                yield f"no longer gathers {name}"
        elif name not in kinds:
            yield f"lost {name}"
        elif kind in POSITIONAL and (now[place][0] != name or kinds[name] not in (kind, POSITIONAL[1])):
            yield f"moved {name}"
        elif default is not None and defaults[name] != default:
            yield f"changed the default of {name}"
    for name in kinds.keys() - {name for name, *_ in then}:
        if defaults[name] is None and kinds[name] not in GATHERING:
            yield f"now needs {name}"


@pytest.mark.parametrize(
    ("now", "fault"),
    [
        ([["a", "POSITIONAL_OR_KEYWORD", None], ["b", "KEYWORD_ONLY", "1"], ["c", "KEYWORD_ONLY", "2"]], None),
        ([["a", "POSITIONAL_OR_KEYWORD", None]], "lost b"),
        ([["a", "KEYWORD_ONLY", None], ["b", "KEYWORD_ONLY", "1"]], "moved a"),
        ([["a", "POSITIONAL_OR_KEYWORD", None], ["b", "KEYWORD_ONLY", "2"]], "changed the default of b"),
        (
            [["a", "POSITIONAL_OR_KEYWORD", None], ["b", "KEYWORD_ONLY", "1"], ["c", "KEYWORD_ONLY", None]],
            "now needs c",
        ),
    ],
)
def test_the_guard_sees_a_break(now, fault):
    then = [["a", "POSITIONAL_OR_KEYWORD", None], ["b", "KEYWORD_ONLY", "1"]]
    assert list(broken_calls(then, now)) == ([fault] if fault else [])


def test_names_arguments_and_flags_are_kept(release):
    then, now = (json.loads(release.run("surface.py", today=today)) for today in (False, True))
    assert len(then["names"]) > 1000 and len(then["flags"]) > 70
    assert not then["names"].keys() - now["names"].keys()
    for name, keywords in LEFT_TO_PALT.items():
        then["names"][name] = [[*row[:2], "None"] if row[0] in keywords else row for row in then["names"][name]]
    for flag in FLAGS_LEFT_TO_PALT:
        then["flags"][flag][-1] = "None"
    broken = [
        f"{name} {fault}"
        for name, arguments in then["names"].items()
        if arguments is not None
        for fault in broken_calls(arguments, now["names"][name])
    ]
    assert not broken
    assert all(set(now["abstract"][name]) <= set(needed) for name, needed in then["abstract"].items())
    assert {flag: now["flags"].get(flag) for flag in then["flags"]} == then["flags"]


@pytest.mark.filterwarnings("ignore::palt.PaltWarning")
@pytest.mark.parametrize("page", [page.relative_to(ROOT) for page in pages(ROOT)], ids=str)
def test_its_manual_still_runs(release, page, tmp_path, monkeypatch):
    then = release.root / page
    if not then.exists():
        pytest.skip("the page is newer than the release")
    monkeypatch.chdir(tmp_path)
    run_page(then, check_output=False)


def test_no_page_of_its_manual_is_passed_over(release):
    assert {page.name for page in pages(release.root)} <= {page.name for page in pages(ROOT)}


def test_every_key_of_the_json_keeps_its_meaning(release, capsys):
    frozen = ROOT / "tests" / "frozen"
    lines = [[word.format(frozen=frozen) for word in (*command.split(), "--json")] for command in COMMANDS]
    for arguments, then in zip(lines, json.loads(release.run("command.py", *map(json.dumps, lines))), strict=True):
        assert main(arguments) == 0
        now = json.loads(capsys.readouterr().out)
        assert not differences(json.loads(then), now, ignore=("palt", "notes")), arguments
