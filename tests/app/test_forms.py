"""The forms: what they guess, what they refuse, and that their command and their Python give the page's result."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest
from support import ROOT

import palt
from palt.app.desks import EXAMPLES, Desk
from palt.app.forms.form import options
from palt.app.running import Order, Pilot, carry_out
from palt.app.scripts import command_line
from palt.app.sheets import Sheet, plain_name
from palt.app.wording import in_menus
from palt.cli import main
from palt.reports.page import Page

SHEETS = ROOT / "tests" / "reference" / "sheets"
HOT = {"Temp in use": "55"}
LIVES = "hours,status\n12,F\n19,F\n25,F\n31,F\n44,F\n50,S\n50,S\n"
GUESSES = {"Shape β": "1.5", "By the time": "1000", "Units on test": "60", "Time on test": "1000"}
BONDS = GUESSES | {"Share that fails": "90%", "At this temperature": "120", "Share that fails by then": "0.1%"}
BONDS |= {"At this other temperature": "50", "temperature in use": "50", "Levels of temperature": "100, 120"}


@pytest.fixture(autouse=True)
def quick(monkeypatch, tmp_path):
    """Pictures and reruns take most of the time, and have their own tests."""
    monkeypatch.setattr(Page, "add_picture", lambda *_, **__: None)
    monkeypatch.setattr("palt.reports.effort._FOR_ONE_INTERVAL", 0)
    monkeypatch.setattr("palt.reports.effort._FOR_AN_EXTRA", 0)
    monkeypatch.setattr("palt.reports.richer.suggestions", lambda fit: [])
    monkeypatch.setattr("palt.reports.caveats.model_checks", lambda *_: ([], "", []))
    monkeypatch.chdir(tmp_path)


def filled(source, values=()):
    """A desk for a task, an example, a sheet among the references, or the text of one."""
    if source in ("plan", "demonstrate"):
        desk = Desk(source)
    elif source in EXAMPLES:
        desk = Desk("analyse", Sheet("data.csv", palt.datasets.path(source).read_bytes()))
        desk.fill_by_label(EXAMPLES[source])
    else:
        content = source.encode() if "\n" in source else (SHEETS / source).read_bytes()
        desk = Desk("analyse", Sheet("data", content))
    desk.fill_by_label(dict(values))
    desk.was_tried = True
    return desk


def errors(desk):
    return {each.label: desk.errors()[each.key] for each in desk.form.fields if each.key in desk.errors()}


def outcome_of(desk):
    assert desk.order is not None, (errors(desk), desk.problem)
    return carry_out(desk.order, lambda stage: None)


def headline(report):
    """The first sentences of a report's conclusion, and its large figures."""
    return re.search(r"Conclusion</h2>\n<p>(.*?)</p>", report)[1], re.findall(r'<dd class="number">.*', report)


def repeats(desk, capsys):
    """Run the command and the Python that the page shows, from files. Returns the outcome and the Python's names."""
    outcome = outcome_of(desk)
    assert not outcome.error
    assert not list(Path().iterdir())
    for name, content in desk.order.files.items():
        Path(name).write_bytes(content)
    assert main(shlex.split(command_line(desk.order.arguments, for_windows=False))[1:]) == 0
    assert {name: Path(name).read_bytes() for name in outcome.files} == outcome.files
    Path("report.html").unlink()
    capsys.readouterr()
    exec(outcome.python, names := {})
    assert headline(Path("report.html").read_text("utf-8")) == headline(outcome.files["report.html"].decode())
    return outcome, names


@pytest.mark.parametrize(
    ("sheet", "corrections", "units", "failures"),
    [
        *((name, {}, 24, 18) for name in ("clean.csv", "dates.csv", "marked_survivors.csv", "units_in_cells.csv")),
        *((name, {}, 24, 18) for name in ("column_per_level.xlsx", "merged_levels.xlsx", "durations.csv")),
        *((name, {}, 231, 106) for name in ("readouts_new.csv", "readouts_wide.csv", "jmp_blanks.csv")),
        *((name, {}, 231, 106) for name in ("minitab_stars.csv", "reliasoft_intervals.csv")),
        ("lots_one_failure.csv", {}, 231, 1),
        ("readouts_cumulative.csv", {"Failures are": "cumulative"}, 231, 106),
        ("count_not_named.csv", {"Number of units": "DUTs"}, 24, 18),
        ("survivors_marked_1.csv", {"In the status": "censored"}, 24, 18),
        ("t,why\n1,a\n2,b\n3,c\n", {"Status": "why", "In the status": "failed", "Codes of failures": "a, c"}, 3, 2),
        ("125,150\n90,20\n95,30\n99+,41\n", {"Layout": "stack"}, 6, 5),
        ("125 C,Status,150 C,Status\n90,F,20,F\n95,S,30,F\n", {}, 4, 3),
    ],
)
def test_a_sheet_is_read_as_guessed_or_corrected(sheet, corrections, units, failures):
    account = filled(sheet, corrections).look.reading.account
    assert (account.units, account.failures) == (units, failures)


@pytest.mark.parametrize(
    ("sheet", "label"),
    [
        ("hours,Censor\n1,0\n2,0\n3,1\n", "In the status"),
        ("Tested,168 h,500 h\n40,1,3\n", "Failures are"),
        ("hours,cycles\n1,7\n2,9\n", "Time"),
        ("hours,temp\n9,398\n5,398\n7,423\n2,423\n", "Relation for temp"),
        ("hours,volts\n1,20\n5,20\n7,30\n9,30\n", "Kind of test"),
    ],
)
def test_what_could_be_read_in_two_ways_is_not_guessed(sheet, label):
    desk = filled(sheet)
    assert desk.order is None and errors(desk)[label] in ("Choose one.", "Fill this in.")


def test_a_workbook_with_two_sheets_of_data_asks_which():
    book = openpyxl.Workbook()
    for page, times in ((book.active, [1, 2]), (book.create_sheet("-b"), [1, 2, 3])):
        for cell in ("hours", *times):
            page.append([cell])
    book.save("two.xlsx")
    desk = Desk("analyse", Sheet("two.xlsx", Path("two.xlsx").read_bytes()))
    assert desk.order is None and "several sheets" in errors(desk)["Sheet"]
    desk.fill_by_label({"Sheet": "-b"})
    assert desk.look.reading.account.units == 3


MODES = "hours,status,cause\n" + "".join(f"{t},F,{'ab?'[t % 3]}\n" for t in range(11, 60, 4)) + "60,S,\n"
RAMPS = "hours,oven\n" + "".join(f"{t},slow\n{t // 2},fast\n" for t in range(40, 200, 30))
PROFILES = "oven\tstart\tend\tvolts\nslow\t0\t90\t10\nslow\t90\t200\t15\nfast\t0\t200\t20\n"
TWO = "hours,temp,maker\n" + "".join(f"{t * k},{170 - 20 * k},{'ns'[t % 2]}\n" for t in range(5, 11) for k in (1, 2))
ANALYSES = {
    "read-outs": ("readouts_wide.csv", HOT | {"Confidence": "90", "Limits": "lower", "Reliability at time": "9000"}),
    "dates": ("dates.csv", {"Temp in use": "-5", "Unit of time": "days", "Distribution": "lognormal"}),
    "step PALT": ("simulated_step_palt", {"Failure rate at time": "100", "Shape β": "2"}),
    "step ALT": ("simulated_step_alt", {}),
    "PALT in words": ("hours,accelerated\n9,no\n30,no\n21,no\n3,yes\n11,yes\n5,yes\n", {"Distribution": "exponential"}),
    "groups": (TWO, {"Stress 2": "maker", "temp in use": "60", "maker in use": "s"}),
    "modes": (MODES, {"Failure mode": "cause", "Label for an unknown mode": "?", "All modes have the same shape": "y"}),
    "prior": (LIVES, {"Shape β": "1.5 to 3"}),
    "no failures": ("hours,failed,n\n1000,0,231\n", {"Shape β": "2"}),
    "profiles": (
        RAMPS,
        {"Kind of test": "VaryingStressALT", "Stress against time": PROFILES, "Profile of each unit": "oven"}
        | {"volts in use": "8", "Distribution": "exponential"},
    ),
}


@pytest.mark.filterwarnings("ignore::palt.PaltWarning")
@pytest.mark.parametrize("case", ANALYSES)
def test_the_command_and_the_python_repeat_an_analysis(case, capsys):
    outcome, _ = repeats(filled(*ANALYSES[case]), capsys)
    printed = float(re.search(r"^0\.1 .*", capsys.readouterr().out, re.MULTILINE)[0].split()[3])
    lives = outcome.page.tables[
        [table.caption.startswith(("Life", "Time")) for table in outcome.page.tables].index(True)
    ]
    assert f"{printed:.4g}" in [
        f"{float(c.replace(',', '')):.4g}" for c in lives.rows[0] if re.fullmatch(r"[\d,.e+]+", c)
    ]


PLANS = {
    "constant": BONDS | {"Lowest temperature": "50", "Highest temperature": "120", "Share at a middle level": "20%"},
    "one condition": {"Kind of test": "LifeTest", "Share that fails": "60%", **GUESSES, "Life required": "100"},
    "step PALT": {"Kind of test": "StepStressPALT", "Share that fails in normal use": "0.4", **GUESSES}
    | {"Acceleration factor": "4", "Number of units": "budget", "Budget": "5000", "Cost of a unit": "100"},
    "PALT": {"Kind of test": "ConstantStressPALT", "Share that fails in normal use": "0.4", **GUESSES}
    | {"Acceleration factor": "4", "Number of units": "ratio", "Upper limit / lower limit": "2"},
    "steps": BONDS
    | {"Kind of test": "StepStressALT", "Times of the changes": "600", "Plan wanted": ""}
    | {"The test stops": "periodic_inspection", "Times of the read-outs": "300, 600, 800, 1000"},
    "ramps": BONDS
    | {"Kind of test": "VaryingStressALT", "Ramps start at": "60", "Ramps end at": "140"}
    | {"Rates of the ramps": "0.05, 0.5", "Plan wanted": ""},
    "two stresses": BONDS
    | {"Name of stress 2": "volts", "At this volts": "12", "Activation energy of temperature": "0.7"}
    | {"Exponent of volts": "-2", "volts in use": "5", "Levels of volts": "12, 9, 12"}
    | {"Levels of temperature": "100, 120, 120"},
}


@pytest.mark.parametrize("case", PLANS)
def test_the_command_and_the_python_repeat_a_plan(case, capsys):
    desk = filled("plan", BONDS if "Levels of temperature" in PLANS[case] else {})
    desk.fill_by_label(
        {label: value for label, value in PLANS[case].items() if BONDS.get(label) != value or label in GUESSES}
    )
    _, names = repeats(desk, capsys)
    assert palt.load_plan("found-plan.toml") == names["plan"]


def test_guesses_become_the_planning_values():
    Path("plan.toml").write_bytes(filled("plan", BONDS).order.files["plan.toml"])
    plan = palt.load_plan("plan.toml", optimize=False)
    values = palt.planning_values(
        {"shape": 1.5}, stress_model="arrhenius:C", time=1000, probabilities={50: 0.001, 120: 0.9}
    )
    assert sorted(plan.params) == pytest.approx(sorted(values.values()))
    assert (plan.n, plan.censoring, plan.unit) == (60, palt.TypeI(1000), "hours")


@pytest.mark.parametrize("source", ["class_b_insulation", "simulated_step_palt", "profiles", "modes"])
def test_a_plan_from_a_fit_has_its_estimates(source):
    outcome = outcome_of(filled(*ANALYSES.get(source, [source])))
    desk = Desk("plan", pilot=outcome.pilot)
    for name, content in (outcome.files | desk.order.files).items():
        Path(name).write_bytes(content)
    assert palt.load_plan("plan.toml", optimize=False).params.equals(palt.load_fit("fit.json").params)


def test_no_plan_starts_from_a_bound():
    assert not isinstance(outcome_of(filled(*ANALYSES["no failures"])).pilot, Pilot)


def test_the_command_and_the_python_repeat_a_demonstration(capsys):
    values = {"Share that survives": "90%", "To this time in use": "100", "Shape β": "1.5", "Time on test": "48"}
    assert repeats(filled("demonstrate", values), capsys)[1]["test"].n == 86


@pytest.mark.parametrize(
    ("source", "values", "label", "words"),
    [
        ("clean.csv", {"Temp in use": "5,5"}, "Temp in use", "decimal point"),
        ("clean.csv", HOT | {"Confidence": "5%"}, "Confidence", "50% or more"),
        ("clean.csv", HOT | {"Reliability at time": "1,500"}, "Reliability at time", "thousands"),
        ("clean.csv", HOT | {"Shape β": "3 to 2"}, "Shape β", "lower end first"),
        ("clean.csv", HOT | {"Shape β": "-2"}, "Shape β", "shape"),
        ("clean.csv", {"Temp in use": "-300"}, "Temp in use", "absolute zero"),
        ("clean.csv", HOT | {"Time": "Operator"}, "Time", "row 2"),
        ("readouts_cumulative.csv", HOT, "Failures", "give “Running totals” instead"),
        ("simulated_step_alt", {"Levels of volts": "20, 30"}, "Times of the changes", "level"),
        ("plan", BONDS | {"Fewest failures": "50"}, "Fewest failures", "50"),
        ("plan", BONDS | {"Ratio of the groups' sizes": "1, 2, 3"}, "Ratio of the groups' sizes", "3"),
        ("plan", BONDS | {"At this other temperature": "120"}, "At this other temperature", "120"),
    ],
)
def test_an_error_stands_beside_its_field(source, values, label, words):
    desk = filled(source, values)
    found = errors(desk)
    if desk.order is not None:
        message = outcome_of(desk).error
        found = {desk.form.cause_of(message).label: message}
    assert list(found) == [label] and words in in_menus(found[label])


def test_a_field_that_is_not_shown_has_no_effect_and_keeps_its_value():
    desk = filled(LIVES, {"Shape β": "2", "Distribution": "loglogistic"})
    assert "--fixed" not in desk.order.arguments
    desk.fill_by_label({"Distribution": "weibull"})
    assert "shape=2" in desk.order.arguments


@pytest.mark.parametrize(
    ("source", "values"),
    [
        (LIVES, {"Distribution": "scipy:norm"}),
        (LIVES, {"Encoding": "unicode_escape"}),
        (LIVES, {"Time": "--formula=print(1)"}),
        (LIVES, {"Shape β": "norm:2:1"}),
        ("clean.csv", HOT | {"Relation for Temp": "os:system"}),
        ("plan", BONDS | {"The test stops": "os.system"}),
        ("plan", BONDS | {"Units on test": "60\n[optimize]"}),
    ],
)
def test_only_what_a_field_offers_is_taken(source, values):
    assert filled(source, values).order is None


def test_keys_that_are_no_fields_are_ignored():
    desk = filled(LIVES)
    before = desk.order
    desk.fill({name + ending: "x" for name in ("formula", "report", "file", "profiles") for ending in ("", "-0")})
    assert desk.order == before


def test_no_value_is_taken_for_an_option():
    assert options({"use": -5, "time": "--formula", "event": "a b"}) == [
        "--use=-5",
        "--time=--formula",
        "--event",
        "a b",
    ]


@pytest.mark.parametrize(
    "name", ["../../a.csv", "C:\\b\\a.csv", "-", "--formula=1", "example:x", "~", "", "Report.html"]
)
def test_an_upload_is_not_named_like_a_path_an_option_or_an_example(name):
    assert re.fullmatch(r"\w[\w.-]*", plain_name(name)) and plain_name(name).lower() != "report.html"


def test_a_command_reads_no_path():
    Path("secret.csv").write_text(LIVES)
    assert "empty" in carry_out(Order(["fit", "secret.csv", "--time", "hours"], {}), print).error


@pytest.mark.filterwarnings("ignore::palt.PaltWarning")
def test_names_of_columns_stay_names_in_the_command_and_the_python(capsys):
    time, stress = "--formula=open('ran','w')", "$(touch ran) `x`'); open('ran'+'') #\\"
    sheet = f'"{time}","{stress}"\n9,1\n30,1\n21,1\n3,2\n11,2\n5,2\n'
    values = {"Time": time, "Kind of test": "ConstantStressALT", "Stress 1": stress}
    desk = filled(sheet, values | {f"Relation for {stress}": "power", f"{stress} in use": "1"})
    repeats(desk, capsys)
    assert not Path("ran").exists()


@pytest.mark.parametrize("word", ["a b", "a&b|c>d", "RH (%)", "0.1,0.5", "it's", "^@x;y", "--use=-5"])
def test_a_shell_gets_each_word_whole(word):
    assert command_line([word], for_windows=True) == f'palt "{word}"'
    line = command_line([word], for_windows=sys.platform == "win32").removeprefix("palt")
    echo = f'"{sys.executable}" -S -c "import sys; print(sys.argv[1:])" {line}'
    assert subprocess.run(echo, shell=True, capture_output=True, text=True).stdout.strip() == repr([word])


@pytest.mark.parametrize("word", ['a" & calc', "$(calc)", "%PATH%", "a`n", "a\\", "a”b", "\x1b[201~"])
def test_no_command_is_shown_that_windows_would_act_on(word):
    assert command_line([word, "next"], for_windows=True) is None
