"""What a user of statsmodels types without thinking."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.api import GLM, families
from statsmodels.iolib.table import SimpleTable

import palt

DATA = palt.datasets.load("class_b_insulation").assign(lot=np.arange(40) % 8)


def model(data=DATA, **keywords):
    return palt.ConstantStressALT("time", event="event", stress="temp_C", use=130, data=data, **keywords)


def clustered(data=DATA, **keywords):
    return model(data, **keywords).fit(cov_type="cluster", cov_kwds={"groups": data["lot"]})


def errors_as_in_r(fit):
    return fit.bse.to_numpy() / [1, 1, fit.params["shape"]]


def test_an_optimisers_options_do_not_move_the_maximum():
    fit = model().fit(method="nm", maxiter=1, disp=0, full_output=1)
    assert (fit.status, fit.llf) == ("converged", pytest.approx(-147.365061177, abs=1e-8))


def test_robust_errors_equal_those_of_survreg():
    # survival 3.5.3: survreg(Surv(time, event) ~ temp_C), with robust=TRUE and with cluster=lot.
    fit = model().fit(cov_type="HC0")
    np.testing.assert_allclose(errors_as_in_r(fit), [0.50861276367185, 0.00252452179721, 0.27496968973841], 1e-6)
    np.testing.assert_allclose(fit.cov_params(), fit.covjhj)
    fit = model().fit(cov_type="cluster", cov_kwds={"groups": DATA["lot"], "use_correction": False})
    np.testing.assert_allclose(errors_as_in_r(fit), [0.36462583822806, 0.00176727793695, 0.26094019164240], 1e-6)
    life, error = 15934.5942435, 3297.65087571
    reach = np.exp(stats.norm.ppf(0.975) * error / life)
    np.testing.assert_allclose(fit.quantile(0.1).iloc[0], [life, error, life / reach, life * reach], 1e-6)
    assert fit.t_test("temp_C = 0").sd.item() == pytest.approx(0.00176727793695)
    assert np.ptp(fit.conf_int(0.05, "temp_C").to_numpy()) == pytest.approx(2 * 1.959964 * 0.00176727793695)


def test_the_cluster_correction_is_statsmodels():
    poisson = GLM(DATA["event"], DATA[["temp_C"]].assign(one=1), families.Poisson(), exposure=DATA["time"].to_numpy())
    expected = poisson.fit(cov_type="cluster", cov_kwds={"groups": DATA["lot"]}, tol=1e-13).bse
    np.testing.assert_allclose(clustered(distribution="exponential").bse, expected[::-1], 1e-6)


def test_counts_equal_repeated_rows():
    counted = DATA.assign(count=np.arange(40) % 3, lot=np.where(np.arange(40) == 0, 99, DATA["lot"]))
    repeated = counted.loc[counted.index.repeat(counted["count"])].drop(columns="count")
    np.testing.assert_allclose(clustered(counted, count="count").bse, clustered(repeated).bse, 1e-6)
    robust = [model(counted, count="count").fit(cov_type="HC0"), model(repeated).fit(cov_type="HC0")]
    np.testing.assert_allclose(robust[0].bse, robust[1].bse, 1e-6)


def test_groups_are_read_by_label():
    keywords = {"cov_type": "cluster", "cov_kwds": {"groups": DATA["lot"].sample(frac=1, random_state=1)}}
    some = palt.ConstantStressALT.from_formula("time ~ temp_C", DATA, DATA.index > 3, event="event").fit(**keywords)
    np.testing.assert_allclose(some.bse, clustered(DATA[4:]).bse, 1e-6)


@pytest.mark.filterwarnings("ignore::palt.NoFiniteMaximumWarning")
@pytest.mark.parametrize("distribution", ["weibull", "lomax"])  # the second predicts through its limit
def test_a_robust_covariance_is_named_and_stored(distribution, tmp_path):
    fit = clustered(distribution=distribution)
    expected = (fit if fit.converged else clustered(distribution="exponential")).quantile(0.1)
    palt.save_fit(fit, tmp_path / "fit.json")
    for copy in (fit, palt.load_fit(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert (copy.cov_type, copy.summary().facts["Covariance"]) == ("cluster", "robust (cluster), over 8 clusters")
        np.testing.assert_allclose(copy.bse, fit.bse, 1e-10)
        np.testing.assert_allclose(copy.normalized_cov_params, fit.model.fit().cov_params(), 1e-10)
        np.testing.assert_allclose(copy.quantile(0.1), expected, 1e-8)


def test_what_ignores_a_robust_covariance_says_so():
    fit = clustered()
    with pytest.warns(palt.PaltWarning, match="makes no use of cov_type"):
        pd.testing.assert_frame_equal(fit.conf_int(method="profile"), model().fit().conf_int(method="profile"))
    with pytest.warns(palt.PaltWarning, match="makes no use of cov_type"):
        fit.lr_test({"shape": 1})


@pytest.mark.parametrize(
    ("cov_type", "cov_kwds", "words"),
    [
        ("HAC", None, "Choose from"),
        ("HC0", {"groups": DATA["lot"]}, "takes no cov_kwds"),
        ("cluster", None, "needs each row's cluster"),
        ("cluster", {"groups": [1, 2]}, "2 values for the model's 40 rows"),
        ("cluster", {"groups": [1] * 40}, "one cluster"),
        ("cluster", {"groups": DATA["lot"].where(DATA.index != 7)}, "missing in row 7"),
        ("cluster", {"groups": DATA["lot"][1:]}, "does not match"),
    ],
)
def test_a_bad_covariance_is_refused(cov_type, cov_kwds, words):
    with pytest.raises(palt.InputError, match=words):
        model().fit(cov_type=cov_type, cov_kwds=cov_kwds)


def test_the_null_model_and_fitted_values_equal_those_of_survreg():
    fit = model().fit()
    assert (fit.llnull, fit.llr) == pytest.approx((-169.526707424, 2 * (169.526707424 - 147.365061177)), abs=1e-7)
    assert fit.llr_pvalue == pytest.approx(2.78384121986e-11, rel=1e-6, abs=0)
    assert fit.fittedvalues[0] == pytest.approx(12087.496244)
    step, alone = palt.StepStressPALT([1, 3, 4.5, 5], tau=4).fit(), palt.LifeTest([1, 3, 4.5, 5]).fit()
    assert step.llnull == pytest.approx(alone.llf)
    assert (alone.llnull, alone.llr, np.isnan(alone.llr_pvalue)) == (alone.llf, 0, True)


def test_intervals_predictions_and_tables():
    fit = model().fit()
    pd.testing.assert_frame_equal(fit.conf_int(0.1, [2, "Intercept"]), fit.conf_int(0.1).iloc[[2, 0]])
    with pytest.raises(palt.InputError, match="Unknown parameter 3"):
        fit.conf_int(0.1, [3])
    prediction = fit.get_prediction([130, 150], alpha=0.2)
    assert list(prediction.summary_frame()) == ["predicted", "se", "ci_lower", "ci_upper"]
    np.testing.assert_allclose(prediction.summary_frame(), fit.quantile(0.5, [130, 150], alpha=0.2))
    np.testing.assert_allclose(prediction.conf_int(0.01), fit.quantile(0.5, [130, 150], alpha=0.01).iloc[:, 2:])
    table = fit.summary().tables[0]
    assert table.data[2][:2] == ["temp_C", f"{fit.params['temp_C']:.6g}"]
    assert all("Intercept" in show() for show in (table.as_text, table.as_html, table.as_csv, table.as_latex_tabular))
    for frame in (prediction, table):
        assert type(frame.round(2)) is type(pickle.loads(pickle.dumps(frame))) is pd.DataFrame


@pytest.mark.parametrize(("library", "make"), [("polars", "from_pandas"), ("pyarrow", "table")])
def test_other_kinds_of_table(library, make):
    convert = getattr(pytest.importorskip(library), make)
    data, fit = DATA.assign(oven=["left", "right"] * 20), model().fit()
    pd.testing.assert_series_equal(model(convert(data)).fit().params, fit.params)
    np.testing.assert_allclose(fit.predict(convert(data)), fit.predict())
    np.testing.assert_allclose(clustered(convert(data)).bse, clustered().bse)
    formula = [
        palt.ConstantStressALT.from_formula("time ~ temp_C + oven", table, event="event").fit().predict(table)
        for table in (data, convert(data))
    ]
    np.testing.assert_allclose(*formula)
    steps = pd.DataFrame({"start": [0, 5], "end": [5, 9], "volts": [1, 2]})
    assert palt.Profile.from_table(convert(steps)) == palt.Profile.steps({"volts": [1, 2]}, 5)


def test_a_summarys_tables_are_simple_tables_and_still_data_frames():
    summary = palt.LifeTest([12, 19, 25, 31, 44]).fit().summary()
    table, plain = summary.tables[0], summary.sections["Parameters"]
    assert isinstance(table, SimpleTable)
    assert float(table[1][1].data) == pytest.approx(table["estimate"].iloc[0], rel=1e-5)
    for same in (table, table.copy(), pd.concat([table]), pd.DataFrame(table), pickle.loads(pickle.dumps(table))):
        pd.testing.assert_frame_equal(same, plain, check_frame_type=False)
    np.testing.assert_array_equal(np.array(table), plain.to_numpy())
    assert (list(table), len(table), (table - table).sum().sum()) == (list(plain), 2, 0)
    assert (plain == table).all(axis=None)
