"""An adaptive rule built on `Plan.resume`, against the fixed plan, when the planning values are right and wrong.

    python tests/benchmarks/adaptive.py [REPLICATIONS]

A step PALT is planned to be D-optimal. At a review, the rule takes the posterior of the failures so far, and chooses
the change time again over it, with five failures to be expected in each step. Both tests are then analysed in the
ordinary way, with no prior. Each replication gives both the same units, so the comparison is paired.
"""

import functools
import math
import sys
import warnings

import numpy as np

import palt

GUESS = {"scale": 1000, "shape": 1.8, "acceleration": 4}
PRIORS = {"scale": palt.Between(250, 4000), "shape": palt.Between(1.2, 2.7), "acceleration": palt.Between(2.5, 6.4)}
UNITS, END, REVIEW, MIN_FAILURES = 60, 800, 200, 5
TRUE_SCALES = (250, 1000, 3000)


@functools.cache
def reviewed(plan, failures):
    """The change time after so many failures. Their times are taken as typical, so that one search serves many runs."""
    shares = (np.arange(failures) + 0.5) / UNITS
    times = REVIEW * (np.log1p(-shares) / math.log1p(-max(failures, 1) / UNITS)) ** (1 / GUESS["shape"])
    running = plan.resume({"time": times} if failures else None, now=REVIEW)
    posterior = running.model().posterior(PRIORS)
    return running.optimize("D", over=posterior, constraints={"min_failures": MIN_FAILURES}).rounded().tau


def fitted(plan, tau, exposures):
    """The fit of units whose lives in normal use would be `exposures`; None if they give none."""
    lives = np.where(exposures <= tau, exposures, tau + (exposures - tau) / GUESS["acceleration"])
    data = {"time": np.minimum(lives, END), "event": 1 * (lives <= END)}
    try:
        return palt.StepStressPALT("time", event="event", data=data, tau=tau, censoring=plan.censoring).fit()
    except palt.NotEstimableError:
        return None


def errors(fit, b10):
    """Those of the logarithms of the acceleration and of B10."""
    if fit is None or not fit.converged:
        return math.inf, math.inf
    return np.abs(np.log([fit.params["acceleration"] / GUESS["acceleration"], b10_of(fit.params) / b10]))


def b10_of(values):
    return values["scale"] * (-math.log(0.9)) ** (1 / values["shape"])


def main(replications=600):
    warnings.simplefilter("ignore", palt.PaltWarning)
    plan = palt.StepStressPALT.plan(params=GUESS, n=UNITS, tau=400, censoring=palt.TypeI(END)).optimize("D").rounded()
    for scale in TRUE_SCALES:
        truth, rng = plan.replace(params={"scale": scale}), np.random.default_rng(scale)
        b10, best, rows, held = b10_of(truth.params), truth.optimize("D"), [], []
        for seed in range(replications):
            exposures = scale * rng.weibull(GUESS["shape"], UNITS)
            changes = plan.tau, reviewed(plan, (exposures <= REVIEW).sum())
            fits = [fitted(plan, tau, exposures) for tau in changes]
            efficiencies = [truth.replace(tau=tau).efficiency(best, "D") for tau in changes]
            rows.append([(efficiency, *errors(fit, b10)) for efficiency, fit in zip(efficiencies, fits, strict=True)])
            if fits[1] is not None:
                bound = fits[1].quantile(0.1, method="calibrated", side="lower", resamples=99, rng=seed)["lower"]
                held += [bound.iloc[0] <= b10] if bound.iloc[0] > 0 else []
        for name, (efficiency, *own) in zip(("fixed", "adaptive"), np.transpose(rows, (1, 2, 0)), strict=True):
            print(
                f"true scale {scale:4d}, {name:8s}: D-efficiency {efficiency.mean():.2f}; no estimates in "
                f"{np.isinf(own[0]).sum()}; median errors of ln(acceleration) and ln(B10) {np.median(own, 1).round(2)}"
            )
        print(f"  the adaptive test's 95% lower bound on B10 held in {sum(held)} of {len(held)} above 0", flush=True)
    print("Change times after 0 to 5 failures:", [reviewed(plan, failures) for failures in np.arange(6)])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
