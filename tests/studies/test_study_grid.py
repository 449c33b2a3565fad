"""Grids of studies, their layout and their export."""

import io
import os

import numpy as np
import pandas as pd
import pytest

import palt
from palt.atomic import write_atomically

PLAN = palt.StepStressPALT.plan(
    params={"scale": 2, "shape": 1.5, "acceleration": 2}, n=40, tau=1.5, censoring=palt.TypeII(30)
)


@pytest.fixture(scope="module")
def grid():
    return palt.study_grid(PLAN, 150, {"acceleration": [3, 1], "n": [40, 10]}, rng=1, null={"acceleration": 1})


def assert_rows_are(rows, study):
    table = study.table
    pd.testing.assert_frame_equal(rows.set_index("quantity")[table.columns], table)


def test_a_cell_is_its_own_study(grid):
    assert list(grid.columns[:3]) == ["acceleration", "n", "quantity"] and len(grid) == 16
    plan = PLAN.replace(params={"acceleration": 1}, n=10, censoring=palt.TypeII(7))
    assert_rows_are(grid.query("acceleration == 1 and n == 10"), plan.study(150, rng=1, null={"acceleration": 1}))


def test_schemes_are_used_as_given_or_made_for_each_size():
    schemes = {"set": palt.TypeII(15), "half": lambda n: palt.TypeII(n // 2)}
    grid = palt.study_grid(PLAN, 10, {"censoring": schemes, "n": [20], "tau": [0.5]}, rng=1)
    for label, failures in (("set", 15), ("half", 10)):
        plan = PLAN.replace(n=20, tau=0.5, censoring=palt.TypeII(failures))
        assert_rows_are(grid[grid["censoring"] == label], plan.study(10, rng=1))


def test_removals_set_the_size_and_alike_labels_stay_apart():
    schemes = [palt.ProgressiveTypeII([0] * 7 + [removed] + [0] * 7) for removed in (3, 5)]
    grid = palt.study_grid(PLAN, 5, {"censoring": schemes}, rng=1)
    assert grid["n"].unique().tolist() == [18, 20] and grid["censoring"].nunique() == 2


def test_plans_optimal_designs_and_fitted_families():
    vary = {"optimize": [None, "D"], "fit_distribution": ["lognormal"]}
    grid = palt.study_grid({"known shape": PLAN.replace(fixed={"shape": 1.5}), "free": PLAN}, 10, vary, rng=1)
    rows = grid.query("plan == 'free' and optimize == 'D'")
    assert_rows_are(rows, PLAN.optimize("D").study(10, rng=1, fit_distribution="lognormal"))
    assert set(rows["design_status"]) == {"optimal"}
    assert set(grid.query("optimize == 'as given'")["design"]) == {"tau=1.5"}


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ({"shap": [1]}, "Did you mean 'shape'"),
        ({"n": 20}, "give a list"),
        ({"n": []}, "give a list"),
        ({"n": [20, 20]}, "each size once"),
        ({"n": [20], "censoring": [palt.TypeII(30)]}, r"With n=20, censoring=TypeII\(30\)"),
        ([20], "give a mapping"),
    ],
)
def test_bad_grids_are_named(vary, words):
    with pytest.raises(palt.InputError, match=words):
        palt.study_grid(PLAN, 5, vary)


def test_a_setting_given_as_a_keyword_is_sent_to_vary():
    with pytest.raises(TypeError, match="vary="):
        palt.study_grid(PLAN, 5, n=[10])


def test_the_layout_keeps_the_order_the_values_and_the_caveats(grid):
    before = grid.copy()
    table = palt.paper_table(grid, ["bias", "mse", "rejection_rate"], across="n")
    assert table.index[0] == (3, "scale") and table.columns[0] == ("n=40", "Bias")
    row = grid.query("acceleration == 1 and n == 10 and quantity == 'acceleration'").iloc[0]
    found = table.loc[(1, "acceleration"), "n=10"]
    assert (found["MSE"], found["Converged"]) == (row["mse"], row["converged_share"])
    assert found["Converged"] < 1 and found["Tested"] < 1 and found["MSE stability"] == "unstable"
    assert "over the converged replications" in palt.export_table(table)
    pd.testing.assert_frame_equal(grid, before)


def test_csv_keeps_every_digit(grid):
    back = pd.read_csv(io.StringIO(palt.export_table(grid, format="csv")), dtype=str)
    assert list(back.columns) == list(grid.columns)
    for name, column in grid.select_dtypes("number").items():
        np.testing.assert_array_equal([float(text) for text in back[name]], column)


def test_files_take_their_format_from_their_ending_and_labels_stay_text(tmp_path):
    table = palt.paper_table(palt.study_grid({"=a|b_1 & 5%": PLAN}, 5, rng=1))
    for ending, label in (("csv", "'=a|b_1 & 5%"), ("md", r"=a\|b_1 &amp; 5%"), ("tex", r"=a\textbar{}b\_1 \& 5\%")):
        text = palt.export_table(table, tmp_path / f"table.{ending}")
        assert text == (tmp_path / f"table.{ending}").read_text("utf-8")
        assert text.count(label) == (4 if ending == "csv" else 1)
    with pytest.raises(palt.InputError, match="names no format"):
        palt.export_table(table, tmp_path / "table.docx")


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such permissions, and a link needs a privilege")
def test_a_replaced_file_keeps_its_links_and_permissions(tmp_path):
    path = write_atomically(tmp_path / "table.csv", "old")
    path.chmod(0o640)
    (tmp_path / "link.csv").symlink_to(path)
    write_atomically(tmp_path / "link.csv", "é")
    assert path.read_bytes() == "é".encode() and path.stat().st_mode & 0o777 == 0o640
    assert len(list(tmp_path.iterdir())) == 2


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    path = write_atomically(tmp_path / "table.csv", "é")

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"table\.csv"):
        write_atomically(path, b"new")
    assert path.read_bytes() == "é".encode() and list(tmp_path.iterdir()) == [path]
    with pytest.raises(palt.InputError, match="does not exist"):
        write_atomically(tmp_path / "missing" / "table.csv", "new")
