"""Each family against scipy.stats, and against its asymptotes where scipy.stats gives out."""

import numpy as np
import palt_families as families
import pytest
from scipy import integrate, special, stats

import palt

GAMMA = families.GeneralisedGamma()


def prentice(sigma, q):
    return stats.gengamma(1 / q**2, q / sigma, scale=(q * q) ** (sigma / q))


ORACLES = [
    *((families.InverseWeibull(), (a,), stats.invweibull(a)) for a in (0.4, 3.0)),
    *((families.Gompertz(), (a,), stats.gompertz(a)) for a in (1e-6, 0.5, 40.0)),
    *((families.GeneralisedExponential(), (a,), stats.exponweib(a, 1)) for a in (0.3, 1.0, 50.0)),
    *((families.GeneralisedRayleigh(), (a,), stats.exponweib(a, 2)) for a in (0.3, 1.0, 50.0)),
    *((families.BirnbaumSaunders(), (a,), stats.fatiguelife(a)) for a in (0.05, 2.0)),
    (families.TruncatedLogistic(), (0.0,), stats.halflogistic()),
    *((GAMMA, (0.4, q), prentice(0.4, q)) for q in (-2.0, -0.3, -0.029, 0.02, 0.031, 0.7, 3.0)),
    (GAMMA, (0.4, 0.0), stats.lognorm(0.4)),
    (GAMMA, (0.4, 1.0), stats.weibull_min(2.5)),
    (GAMMA, (0.4, -1.0), stats.invweibull(2.5)),
    (GAMMA, (0.5, 0.5), stats.gamma(4, scale=0.25)),
]

# Shapes far from the kit's own, at which the plain formulas overflow or cancel.
EXTREMES = [
    (families.InverseWeibull(), (80.0,)),
    (families.Gompertz(), (1e-200,)),
    (families.Gompertz(), (1e9,)),
    (families.GeneralisedExponential(), (1e30,)),
    (families.GeneralisedRayleigh(), (0.01,)),
    (families.TruncatedLogistic(), (-50.0,)),
    (families.TruncatedLogistic(), (900.0,)),
    (families.BirnbaumSaunders(), (300.0,)),
    *((GAMMA, (0.05, q)) for q in (-40.0, -1.0, -0.01, 0.0, 1e-9, 0.04, 40.0)),
]


@pytest.mark.parametrize("check", palt.testing.checks_for(families.palt_distributions()))
def test_conformance(check):
    check()


def test_the_generalised_gamma_conforms_at_its_special_cases_and_where_it_changes_method():
    palt.testing.check_distribution(GAMMA, shapes=[{"sigma": 0.7, "q": q} for q in (0, 1, 0.03, -0.03, 1e-8, 6, -6)])


@pytest.mark.parametrize(("family", "shapes", "oracle"), ORACLES, ids=lambda value: getattr(value, "name", ""))
def test_against_scipy(family, shapes, oracle):
    p = np.array([1e-5, 0.01, 0.3, 0.6, 0.99, 0.9999])
    u = oracle.ppf(p)
    np.testing.assert_allclose(family.cumulative_hazard(u, *shapes), -np.log1p(-oracle.cdf(u)), rtol=1e-9)
    np.testing.assert_allclose(family.log_hazard(u, *shapes), oracle.logpdf(u) - np.log1p(-p), atol=1e-8)
    np.testing.assert_allclose(family.inverse_cumulative_hazard(-np.log1p(-p), *shapes), u, rtol=1e-8)


@pytest.mark.parametrize("location", [-3.0, 0.7, 12.0])
def test_the_truncated_logistic_is_a_logistic_above_zero(location):
    family, whole, u = families.TruncatedLogistic(), stats.logistic(location), np.array([0.1, 2.0, 15.0])
    np.testing.assert_allclose(np.exp(-family.cumulative_hazard(u, location)), whole.sf(u) / whole.sf(0), rtol=1e-12)
    assert family.mean(location) == pytest.approx(integrate.quad(whole.sf, 0, 80)[0] / whole.sf(0))


@pytest.mark.parametrize(
    ("family", "shapes", "u", "hazard", "log_hazard"),
    [
        (families.InverseWeibull(), (3.0,), 1e200, 600 * np.log(10), np.log(3e-200)),
        (families.InverseWeibull(), (1.0,), 1 / 500, np.exp(-500), 2 * np.log(500) - 500),
        (families.GeneralisedExponential(), (3.0,), 1e12, 1e12 - np.log(3), 0.0),
        (families.GeneralisedExponential(), (3.0,), 1e-50, 1e-150, np.log(3e-100)),
        (families.GeneralisedRayleigh(), (3.0,), 1e3, 1e6 - np.log(3), np.log(2e3)),
        (families.GeneralisedRayleigh(), (0.5,), 1e-250, 1e-250, 0.0),
        (families.TruncatedLogistic(), (2.0,), 1e4, 1e4 - np.log1p(np.exp(2)), 0.0),
        (families.Gompertz(), (1e-300,), 800.0, np.exp(800 + np.log(1e-300)), 800 + np.log(1e-300)),
        (families.BirnbaumSaunders(), (1.0,), 1e18, 5e17, np.log(0.5)),
        (GAMMA, (0.5, 1.0), 1e40, 1e80, np.log(2e40)),
        (GAMMA, (0.5, 1.0), 40.0, 1600.0, np.log(80)),
        (GAMMA, (0.5, 1.0), 1e-100, 1e-200, np.log(2e-100)),
        (GAMMA, (0.5, -1.0), 1e200, 400 * np.log(10), np.log(2e-200)),
    ],
)
def test_far_tails(family, shapes, u, hazard, log_hazard):
    assert family.cumulative_hazard(np.array(u), *shapes) == pytest.approx(hazard, rel=1e-11, abs=0)
    assert family.log_hazard(np.array(u), *shapes) == pytest.approx(log_hazard, abs=1e-10)


@pytest.mark.parametrize(("family", "shapes"), EXTREMES, ids=lambda value: getattr(value, "name", str(value)))
def test_the_inverse_holds_over_the_whole_range(family, shapes):
    hazard = np.array([1e-5, 0.5, 0.8, 39.0, 41.0, 250.0])
    u = family.inverse_cumulative_hazard(hazard, *shapes)
    np.testing.assert_allclose(family.cumulative_hazard(u, *shapes), hazard, rtol=1e-9)
    assert np.isfinite(family.log_hazard(u, *shapes)).all()


@pytest.mark.parametrize("family", [cls() for cls in families.palt_distributions()], ids=repr)
def test_the_ends_of_the_range(family):
    ends, shapes = np.array([0.0, np.inf]), [1.5] * len(family.shapes)
    with np.errstate(divide="ignore"):
        np.testing.assert_array_equal(family.cumulative_hazard(ends, *shapes), ends)
        np.testing.assert_array_equal(family.inverse_cumulative_hazard(ends, *shapes), ends)


@pytest.mark.parametrize("q", [-1e-5, -1e-12, 1e-12, 1e-5])
def test_the_generalised_gamma_is_smooth_through_the_lognormal(q):
    w = np.linspace(-4, 4, 9)
    edgeworth = special.ndtr(-w) - q * (w * w + 2) / 6 * stats.norm.pdf(w)  # right to the order of q²
    np.testing.assert_allclose(
        np.exp(-GAMMA.cumulative_hazard(np.exp(w), 1.0, q)), edgeworth, atol=1e-14 + q * q, rtol=0
    )
    assert GAMMA.mean(1.0, q) == pytest.approx(np.exp(0.5), rel=1e-13 + abs(q))
