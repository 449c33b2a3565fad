"""One test's fit: its estimates, and what they can be used for."""

from __future__ import annotations

import contextlib
import copy
import functools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from palt.distributions import Limit
from palt.distributions.mixture import Mixture
from palt.distributions.wrapped import is_unbounded
from palt.engine.causes import Causes
from palt.engine.solver.estimate import estimate
from palt.engine.solver.estimates import STATUS, Estimates, Outcome
from palt.engine.solver.limits import fixed_at_limit
from palt.engine.solver.sharp_ends import sharp_end
from palt.errors import NotEstimableError, abridged, warn
from palt.fitting import explanations
from palt.fitting.observed_test import ObservedTest
from palt.fitting.poor_modes import sound_modes, unseen_parameters, with_the_rest_absent
from palt.fitting.reruns import rerun
from palt.fitting.sandwich import Sandwich, read_sandwich
from palt.inference.calibrated import has_ample_failures
from palt.inference.chi_square import without_failures
from palt.inference.fitted import Fitted
from palt.inference.intervals import BY_PROFILE
from palt.parameters import Array

_SAME_HEIGHT = 1e-5  # in log-likelihood
_COUNTLESS = 1_000_000  # failures, with which the chi-square bound is the profile's


class Fit:
    """What a `palt.LifeResults` holds.

    Parameters
    ----------
    estimates
        A batch of one.
    stored
        The values and their covariance, if they come from a file: the way to θ and back would cost the last digit.
    sandwich
        The robust covariance to use for standard errors and Wald intervals, if any.

    Attributes
    ----------
    values, covariance
        Of the free parameters, called `names`, on the natural scale.
    nonrobust
        The inverse of the observed information, which `covariance` is unless there is a `sandwich`.
    theta
        (1, P).
    asked
        The model of which predictions are made: the test's, or that of some failure modes alone.
    """

    def __init__(
        self,
        test: ObservedTest,
        estimates: Estimates,
        stored: tuple[Array, Array] | None = None,
        sandwich: Sandwich | None = None,
    ) -> None:
        self.test, self.estimates, self.theta, self.names = (
            test,
            estimates,
            estimates.theta,
            estimates.coordinates.names,
        )
        self.asked = test.structure
        self.values: Array = stored[0] if stored else estimates.values()[0]
        covariance = stored[1] if stored else estimates.value_covariance()[0]
        self.covariance = self.nonrobust = (covariance + covariance.T) / 2
        self.status, self.llf = str(STATUS[estimates.outcome[0]]), float(estimates.llf[0])
        self.converged, self.sandwich = self.status == "converged", sandwich
        if test.modes and self.status == "boundary":
            self.values = np.where(np.isin(self.names, unseen_parameters(test, estimates)), np.nan, self.values)
        if sandwich is not None:
            covariance = self.for_wald.estimates.value_covariance()[0]
            self.covariance = (covariance + covariance.T) / 2

    @classmethod
    def of(cls, test: ObservedTest, hint: Array | None = None, no_failures: str = "raise") -> Fit:
        """Fit a test. `hint` is one more θ to start from."""
        estimates = estimate(test.structure, test.sample, hint)
        if no_failures == "bound":
            estimates = without_failures(Fitted(test.structure, test.sample, estimates))
        if estimates.outcome[0] > Outcome.FAILED:
            raise NotEstimableError(explanations.not_estimable(Outcome(estimates.outcome[0]), test))
        fit = cls(test, estimates)
        if test.modes and not np.isfinite(fit.supremum) and fit.limit is not None:
            return cls(test, with_the_rest_absent(test, sound_modes(test, estimates), fit.limit.estimates) or estimates)
        return fit

    @functools.cached_property
    def batch(self) -> Fitted:
        """This fit as a batch of one, which is what intervals and resampling take."""
        test = self.test
        experiment = None if test.censoring is None else test.experiment(test.censoring)
        return Fitted(test.structure, test.sample, self.estimates, experiment)

    @functools.cached_property
    def repeatable(self) -> Fitted:
        """`batch`, with an experiment also where the scheme was not stated, unless no bound will need one."""
        if self.test.failures > _COUNTLESS and has_ample_failures(self.batch)[0]:
            return self.batch
        return replace(self.batch, experiment=rerun(self.test))

    @property
    def is_bound_only(self) -> bool:
        """Whether nothing failed, so that life has a lower bound at most."""
        return not (self.converged or self.test.failures)

    def of_modes(self, modes: Sequence[str]) -> Fit:
        """The fit whose predictions are for a product with these modes alone. Where it can be, it is their own."""
        if self.batch.likelihood.factors and self.sandwich is None:
            return Fit.of(self.test.of_modes(modes), no_failures="bound")
        if self.sound is not None and set(modes) <= set(kept := sound_modes(self.test, self.estimates)):
            return self.sound if set(modes) == set(kept) else self.sound.of_modes(modes)
        twin = copy.copy(self)
        assert isinstance(self.test.structure, Causes)
        twin.asked = self.test.structure.only(modes)
        return twin

    @functools.cached_property
    def sound(self) -> Fit | None:
        """If some failure modes have no estimate and the others need them out of the way, the fit of those others."""
        if self.converged or not self.test.modes or self.batch.likelihood.factors:
            return None
        if not 0 < len(kept := sound_modes(self.test, self.estimates)) < len(self.test.modes):
            return None
        with contextlib.suppress(NotEstimableError):
            if (fit := Fit.of(self.test.of_modes(kept))).converged:
                return fit.robust(self.sandwich)
        return None

    def robust(self, sandwich: Sandwich | None) -> Fit:
        """The same fit with another kind of covariance."""
        return self if sandwich is None else Fit(self.test, self.estimates, (self.values, self.nonrobust), sandwich)

    @functools.cached_property
    def for_wald(self) -> Fitted:
        """`batch`, with the covariance that was asked for."""
        if self.sandwich is None or not self.converged:
            return self.batch
        with np.errstate(all="ignore"):
            scores = self.batch.likelihood.row_gradients(self.theta)[0].T
        bread, filling = self.estimates.covariance, self.sandwich.filling(scores, self.test.rows.count, len(self.names))
        return replace(self.batch, estimates=replace(self.estimates, covariance=bread @ filling @ bread))

    def warn_if_robust(self, what: str) -> None:
        """Say that `what` makes no use of a robust covariance."""
        if self.sandwich is not None:
            warn(
                f"{what} takes the units to be independent, and makes no use of cov_type={self.sandwich.cov_type!r}. "
                "Wald intervals, t_test and wald_test do use it."
            )

    @property
    def supremum(self) -> float:
        """The highest log-likelihood; NaN if the solver could not tell."""
        return np.nan if self.status == "failed" or np.isnan(self.theta).any() else self.llf

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return 2 * len(self.names) - 2 * self.llf

    @property
    def aicc(self) -> float:
        """AIC with the small-sample correction; infinite if there are too few units."""
        size, spare = len(self.names), self.test.nobs - len(self.names) - 1
        return self.aic + 2 * size * (size + 1) / spare if spare > 0 else np.inf

    @property
    def bic(self) -> float:
        """The Bayesian information criterion."""
        return len(self.names) * float(np.log(self.test.nobs)) - 2 * self.llf

    @property
    def edge(self) -> Limit | None:
        """The declared limit of the family that this fit has reached."""
        index = self.estimates.limit[0]
        return None if index < 0 else self.test.distribution.limits()[index]

    @property
    def is_irregular(self) -> bool:
        """Whether it has reached a limit without standard errors, where AIC and its like do not hold."""
        at_threshold = self.status == "boundary" and any(
            is_unbounded(own.distribution) and not self.estimates.heading[:, place].any()
            for own, place in self.test.structure.parts
        )
        return at_threshold or (self.edge is not None and self.edge.family is None)

    @functools.cached_property
    def limit(self) -> Fit | None:
        """On a boundary at which the family becomes another, that family's fit. So too if modes drop out."""
        edge, test = self.edge, self.test
        if self.sound is not None and self.sound.test.failures == test.failures:
            return self.sound if not self.sound.llf < self.supremum - _SAME_HEIGHT < np.inf else None
        if edge is None or edge.family is None:
            return None
        fixed = fixed_at_limit(test.fixed, test.distribution.shapes, edge)
        return Fit.of(replace(test, distribution=edge.family, fixed=fixed)).robust(self.sandwich)

    @property
    def at_maximum(self) -> Fit | None:
        """This fit or that of its limit, whichever has a maximum; None if neither has."""
        return self if self.converged else None if self.limit is None else self.limit.at_maximum

    def source(self, method: str = "wald-log") -> Fit:
        """The fit that predictions come from. A profile stays in the wider family, which is the honest one."""
        if not np.isfinite(self.supremum):
            raise NotEstimableError(f"This fit gives no predictions. {self.message}")
        if self.limit is None or self.asked is not self.test.structure:
            return self
        return self.limit.source(method) if method not in BY_PROFILE or self.test.modes else self

    @property
    def message(self) -> str:
        """What the status means for these data, and what to do; empty if the fit converged."""
        if self.status != "boundary":
            return "" if self.converged else explanations.FAILED
        if self.is_bound_only:
            return explanations.no_failures(self.test)
        signs = self.estimates.runs_off()[0]
        running = {name: value for name, value, sign in zip(self.names, self.values, signs, strict=True) if sign}
        design, counts, why = self.test.design, self.test.counts(), ""
        slopes = {parameter.name for parameter in self.estimates.coordinates.slope_parameters}
        if slopes & running.keys() and (empty := counts.index[counts["failures"] == 0].tolist()):
            why = f"There is no failure in {design.parts} {abridged(empty, 5)}, so life there is only bounded below."
        if self.test.modes:
            if self.limit is not None:
                kept = sound_modes(self.test, self.estimates)
                return explanations.absent_modes([mode for mode in self.test.modes if mode not in kept])
            if self.is_irregular and not running:
                return explanations.irregular(self.test.distribution, self.llf)
            is_apart = self.batch.likelihood.factors or self.sound is not None
            return explanations.of_modes(self.test, running, self.llf, is_apart)
        if is_unbounded(self.test.distribution) and (self.llf == np.inf or not running):
            return explanations.irregular(self.test.distribution, self.llf)
        end = None if self.edge is None else sharp_end(self.test.distribution, int(self.estimates.limit[0]))
        return explanations.boundary(running, self.llf, self.edge, 0 if end is None else end.side, why)

    @property
    def doubts(self) -> list[str]:
        """Why a maximum may not mean what it seems to."""
        is_spurious = self.converged and any(
            own.distribution.looks_spurious(*(np.ravel(shape)[0] for shape in own.split(self.theta[:, place])[1]))
            for own, place in self.test.structure.parts
            if isinstance(own.distribution, Mixture)
        )
        return [explanations.SPURIOUS] * is_spurious + [explanations.UNRESOLVED] * self._has_unresolved_modes()

    def _has_unresolved_modes(self) -> bool:
        structure, rows = self.test.structure, self.test.rows
        if not (self.converged and isinstance(structure, Causes)):
            return False
        own = rows.event & (rows.count > 0) & (rows.lower < rows.time)
        group = None if rows.group is None else rows.group[own]
        return bool(own.any()) and not structure.resolves(
            self.theta, rows.lower[None, own], rows.time[None, own], group
        )

    def need_maximum(self, what: str) -> None:
        """Refuse `what` unless the fit converged."""
        if not self.converged:
            raise NotEstimableError(f"{what} needs a maximum, and this fit's status is {self.status!r}. {self.message}")

    def state(self) -> dict[str, Any]:
        """The results for a pickle, in the user's parameters.

        `point` has the positive ones as logarithms. On a boundary it lies far along `heading`.
        """
        estimates, edge = self.estimates, self.edge
        return {
            "status": self.status,
            "llf": self.llf,
            "params": self.values,
            "cov_params": self.nonrobust,
            "robust": {} if self.sandwich is None else self.sandwich.keywords(),
            "point": estimates.coordinates.unconstrained(self.theta)[0],
            "heading": estimates.coordinates.unconstrained(estimates.heading)[0],
            "limit": None if edge is None else edge.name,
            "iterations": int(estimates.iterations[0]),
        }

    @classmethod
    def from_state(cls, test: ObservedTest, state: Mapping[str, Any]) -> Fit:
        """The fit of `test` that gave `state`."""
        coordinates, limits = test.structure.coordinates, [limit.name for limit in test.distribution.limits()]
        sandwich = read_sandwich(test, **state.get("robust", {}))
        theta = coordinates.from_unconstrained(state["point"][None])
        with np.errstate(all="ignore"):
            jacobian = coordinates.jacobian(theta[0])
            covariance = jacobian.T @ state["cov_params"] @ jacobian
        if state["status"] == "converged" and not np.isfinite(covariance).all():  # beyond the range of a float
            return cls.of(test).robust(sandwich)
        estimates = Estimates(
            coordinates,
            theta,
            llf=np.array([state["llf"]], dtype=float),
            covariance=covariance[None],
            outcome=np.array([Outcome[state["status"].upper()]]),
            heading=coordinates.direction(state["heading"][None]),
            limit=np.array([limits.index(state["limit"]) if state["limit"] in limits else -1]),
            iterations=np.array([state["iterations"]]),
        )
        values = np.where(estimates.runs_off()[0], estimates.values()[0], state["params"])
        return cls(test, estimates, (values, state["cov_params"]), sandwich)
