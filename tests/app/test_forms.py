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
from palt.app.running import Order, carry_out
from palt.app.scripts import command_line
from palt.app.sheets import Sheet, plain_name
from palt.app.wording import in_menus
from palt.cli import main
from palt.plots.draw import labels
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


def by_python(desk):
    """Run the page's work, and then the Python that it shows. Returns the outcome, and the Python's names."""
    outcome = outcome_of(desk)
    assert not outcome.error and not list(Path().iterdir())
    for name, content in desk.order.files.items():
        Path(name).write_bytes(content)
    exec(outcome.python, names := {})
    assert headline(Path("report.html").read_text("utf-8")) == headline(outcome.files["report.html"].decode())
    return outcome, names


def by_command(desk, outcome):
    """After `by_python`: the command that the page shows must write the very files that the page offers."""
    assert main(shlex.split(command_line(desk.order.arguments, for_windows=False))[1:]) == 0
    assert {name: Path(name).read_bytes() for name in outcome.files} == outcome.files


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
        ("hours,Sample size,NG\n168,77,0\n500,77,2\n", "Failures"),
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
    "step ALT": ("simulated_step_alt", {"Shape β": "1.5"}),
    "PALT in words": ("hours,accelerated\n9,no\n30,no\n21,no\n3,yes\n11,yes\n5,yes\n", {"Distribution": "exponential"}),
    "groups": (TWO, {"Stress 2": "maker", "temp in use": "60", "maker in use": "s", "Shape β": "4"}),
    "modes": (MODES, {"Failure mode": "cause", "Label of unknown mode": "?", "All modes have the same shape": "y"}),
    "prior": (LIVES, {"Shape β": "1.5 to 3", "B10 life in use": "5..50"}),
    "no failures": ("hours,failed,n\n1000,0,231\n", {"Shape β": "2"}),
    "profiles": (
        RAMPS,
        {"Kind of test": "VaryingStressALT", "Stress against time": PROFILES, "Profile of each unit": "oven"}
        | {"volts in use": "8", "Distribution": "exponential"},
    ),
}


@pytest.mark.filterwarnings("ignore::palt.PaltWarning")
@pytest.mark.parametrize("case", ANALYSES)
def test_the_python_repeats_an_analysis_and_a_plan_starts_from_it(case, capsys):
    outcome, names = by_python(desk := filled(*ANALYSES[case]))
    printed = float(re.search(r"^0\.1 .*", capsys.readouterr().out, re.MULTILINE)[0].split()[3])
    assert labels.figure(printed) in outcome.page.conclusion[0]  # the lower limit
    if case in ("read-outs", "profiles"):
        by_command(desk, outcome)
    if case in ("prior", "no failures", "groups"):
        assert outcome.pilot.startswith("A plan can start only")
    else:
        Path("plan.toml").write_bytes(Desk("plan", pilot=outcome.pilot).order.files["plan.toml"])
        plan = palt.load_plan("plan.toml", optimize=False)
        assert plan.params.to_dict() == pytest.approx(names["fit"].params.to_dict(), rel=1e-9)
        assert isinstance(plan.censoring, palt.PeriodicInspection) == (case == "read-outs")


PALT = {"Share that fails in normal use": "0.4", "Acceleration factor": "4", **GUESSES}
PLANS = {
    "compromise": (
        BONDS | {"Lowest temperature": "50", "Highest temperature": "120", "Share at a middle level": "20%"},
        lambda plan: plan.units[1] == 12 and max(plan.levels["temperature"]) == 120,
    ),
    "budget": (
        {"Kind of test": "ConstantStressPALT", **PALT, "Number of units": "budget", "Budget": "3000"}
        | {"Cost of a unit": "100"},
        lambda plan: plan.n == 30,
    ),
    "as given": (
        {"Kind of test": "ConstantStressPALT", **PALT, "Share accelerated": "25%", "Plan wanted": ""},
        lambda plan: list(plan.units) == [45, 15],
    ),
    "precision": (
        {"Kind of test": "StepStressPALT", **PALT, "Number of units": "ratio", "Upper limit / lower limit": "2"},
        lambda plan: plan.status == "optimal" and 1.95 < plan.precision(quantile=0.1) <= 2,
    ),
    "read-outs": (
        BONDS
        | {"Kind of test": "StepStressALT", "Times of the changes": "600", "Plan wanted": ""}
        | {"The test stops": "periodic_inspection", "Times of the read-outs": "300, 600, 800, 1000"},
        lambda plan: plan.censoring == palt.PeriodicInspection([300, 600, 800, 1000]) and plan.status == "given",
    ),
    "ramps": (
        BONDS
        | {"Kind of test": "VaryingStressALT", "Ramps start at": "60", "Ramps end at": "140"}
        | {"Rates of the ramps": "0.05, 0.5", "Plan wanted": ""},
        lambda plan: list(plan.rates) == pytest.approx([0.05, 0.5]),
    ),
    "two stresses": (
        BONDS
        | {"Name of stress 2": "volts", "At this volts": "12", "Activation energy of temperature": "0.7"}
        | {"Exponent of volts": "-2", "volts in use": "5", "Levels of volts": "12, 9, 12"}
        | {"Levels of temperature": "100, 120, 120"},
        lambda plan: plan.params[["temperature", "volts"]].tolist() == pytest.approx([0.7, -2]),
    ),
}


@pytest.mark.parametrize(("values", "is_as_asked"), PLANS.values(), ids=PLANS)
def test_a_plan_is_as_the_form_asks(values, is_as_asked):
    Path("found.toml").write_bytes(outcome_of(filled("plan", values)).files["found-plan.toml"])
    assert is_as_asked(palt.load_plan("found.toml"))


def test_the_command_and_the_python_repeat_a_plan_and_its_chance_of_passing():
    values = {"Kind of test": "LifeTest", "Distribution": "exponential", "By the time": "9", "Share that fails": "60%"}
    desk = filled("plan", values | {"Units on test": "10", "The test stops": "complete", "Life required": "0.6"})
    outcome, names = by_python(desk)
    by_command(desk, outcome)
    assert outcome.page.figures[-1][0] == "Chance of passing" and palt.load_plan("found-plan.toml") == names["plan"]


def test_guesses_become_the_planning_values():
    Path("plan.toml").write_bytes(filled("plan", BONDS).order.files["plan.toml"])
    plan = palt.load_plan("plan.toml", optimize=False)
    values = palt.planning_values(
        {"shape": 1.5}, stress_model="arrhenius:C", time=1000, probabilities={50: 0.001, 120: 0.9}
    )
    assert sorted(plan.params) == pytest.approx(sorted(values.values()))
    assert (plan.n, plan.censoring, plan.unit) == (60, palt.TypeI(1000), "hours")


def test_the_command_and_the_python_repeat_a_demonstration():
    values = {"Share that survives": "90%", "To this time in use": "100", "Shape β": "1.5", "Time on test": "48"}
    outcome, names = by_python(desk := filled("demonstrate", values))
    by_command(desk, outcome)
    assert names["test"].n == 86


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
        ("simulated_step_alt", {"Levels of volts": "20, -3, 4"}, "Levels of volts", "above 0"),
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


def test_a_correction_outlasts_a_change_of_format_or_layout():
    desk = filled("count_not_named.csv", {"Number of units": "DUTs", "Kind of test": "LifeTest"})
    desk.fill_by_label({"Decimal mark": "point", "Layout": "intervals"})
    shown = {each.label: each.value for each in desk.form.fields}
    assert (shown["Number of units"], shown["Kind of test"]) == ("DUTs", "LifeTest")


def test_advice_names_the_menus_and_the_column():
    (warning,) = filled("hours,out\n1,0\n2,0\n3,0\n9,1\n9,1\n9,1\n").look.reading.account.warnings
    assert "'out' as “Status” (with “1 or yes is a survivor”)" in in_menus(warning) and "--" not in in_menus(warning)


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
def test_names_of_columns_stay_names_in_the_command_and_the_python():
    time, stress = "--formula=open('ran','w')", "$(touch ran) `x`'); open('ran'+'') #\\"
    sheet = f'"{time}","{stress}"\n9,1\n30,1\n21,1\n3,2\n11,2\n5,2\n'
    values = {"Time": time, "Kind of test": "ConstantStressALT", "Stress 1": stress}
    desk = filled(
        sheet, values | {f"Relation for {stress}": "power", f"{stress} in use": "1", "Distribution": "exponential"}
    )
    by_command(desk, by_python(desk)[0])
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
