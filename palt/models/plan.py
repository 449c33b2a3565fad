"""The plan that users hold. Its methods are signatures and documentation; the floors below do the work."""

from __future__ import annotations

import functools
import operator
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from palt import checks, migration
from palt.criteria import OptimalityCriterion
from palt.designs.portable import from_portable, portable
from palt.distributions import LifetimeDistribution
from palt.engine.experiment import Censoring
from palt.errors import DegeneratePlanWarning, InputError, warn
from palt.hints import Conditions, Criterion, Distribution, Scenarios, Schemes, Seed, Values
from palt.inference.resampling import generator
from palt.labels import as_pandas
from palt.models import so_far
from palt.models.plan_outlook import Outlook
from palt.models.plan_priors import prior_information, read_over
from palt.parameters import Array
from palt.planning import efficiency, sample_size
from palt.planning.assurance import PRIOR_DRAWS, Requirement
from palt.planning.assured_size import smallest_assured
from palt.planning.constraints import Constraints
from palt.planning.empty_parts import warn_if_emptier
from palt.planning.planned_test import PlannedTest
from palt.planning.ramps import ramps_of
from palt.planning.rounding import rounding
from palt.planning.scenarios import read_scenarios
from palt.planning.search.problem import best_plan
from palt.planning.search_record import SearchRecord
from palt.planning.summary import expected_precision, plan_summary
from palt.plots import plan as plots
from palt.studies.options import read_request, read_rng
from palt.studies.study import Study
from palt.studies.workers import run
from palt.summary import Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Plan(Outlook):
    """A test that has not been run yet. Make one with ``Model.plan(...)`` or ``fit.plan(...)``.

    A plan is immutable. Its design keywords, such as ``tau``, ``levels`` and ``allocation``, are attributes.

    Parameters
    ----------
    model_class
        The kind of test, such as `StepStressPALT`.
    params, n, censoring, distribution, fixed, acts_on, **design_keywords
        As in `LifeModel.plan`.
    unit
        The unit of time, such as ``"hours"``. It labels summaries, plots and reports, and converts nothing.

    Attributes
    ----------
    n, units
        The number of units, and their number in each group.
    censoring
        The scheme, or a tuple with one for each group.
    status
        ``"given"``, or from `optimize` either ``"optimal"`` or ``"degenerate"``.

    Examples
    --------
    >>> import palt
    >>> plan = palt.StepStressPALT.plan(
    ...     params={"scale": 1000, "shape": 1.8, "acceleration": 4}, n=60, tau=300, censoring=palt.TypeI(800)
    ... )
    >>> best = plan.optimize("D")
    >>> round(best.tau), best.status
    (537, 'optimal')
    >>> round(best.units_saved(plan, "D"), 2)
    0.08
    >>> best.sample_size(ratio=2, quantile=0.1)
    61
    """

    model_class: Any
    distribution: LifetimeDistribution
    acts_on: str
    unit: str | None
    n: int
    units: tuple[int, ...]
    censoring: Censoring
    status: str
    _test: PlannedTest

    def __init__(
        self,
        model_class: type,
        *,
        params: Values,
        n: int | None = None,
        censoring: Schemes | None = None,
        distribution: Distribution = "weibull",
        fixed: Values | None = None,
        acts_on: str = "time",
        unit: str | None = None,
        **design_keywords: Any,
    ) -> None:
        common: dict[str, Any] = {"distribution": distribution, "fixed": fixed, "acts_on": acts_on, "unit": unit}
        self._hold(PlannedTest(model_class, params=params, n=n, censoring=censoring, **common, **design_keywords))

    def _hold(self, test: PlannedTest) -> Self:
        shown = ("model_class", "distribution", "acts_on", "unit", "n", "units", "censoring")
        vars(self).update({name: getattr(test, name) for name in shown}, status=test.record.status, _test=test)
        return self

    @classmethod
    def _of(cls, test: PlannedTest) -> Self:
        return object.__new__(cls)._hold(test)

    @property
    def params(self) -> pd.Series:
        """The planning values of the parameters that will be estimated."""
        return pd.Series(self._test.params, dtype=float)

    @property
    def fixed(self) -> Mapping[str, float]:
        """The parameters that are taken as known."""
        return MappingProxyType(self._test.fixed)

    @property
    def criterion(self) -> OptimalityCriterion | None:
        """The criterion for which the plan was optimised, or None. `replace`, `scaled` and plan files keep it.

        Every method but `optimize` that is given no criterion uses this one, or ``"D"`` if there is none.
        """
        return self._test.record.criterion

    @property
    def rates(self) -> tuple[float, ...]:
        """The size of the slope of each ramp in the plan's profiles, by profile and then in the order of time."""
        return tuple(ramp.rate for ramp in ramps_of(self._test.design))

    @property
    def is_exact(self) -> bool:
        """False if the information comes from seeded simulation, as it does for a scheme that can only simulate."""
        return self._test.expectation.exact

    # Other plans

    def settings(self) -> dict[str, Any]:
        """All that describes the test.

        Returns
        -------
        dict
            The keywords with which ``plan.model_class.plan`` makes this plan again.
        """
        return self._test.settings()

    def replace(self, **changes: Any) -> Self:
        """A plan with some settings changed.

        Parameters
        ----------
        **changes
            Any of `settings`. `params` need name only those that change. A new `censoring` that implies the number
            of units brings that number with it.

        Returns
        -------
        Plan
            It keeps this plan's criterion.
        """
        return self._of(self._test.replace(**changes))

    def scaled(self, n: int) -> Self:
        """The same plan for another number of units.

        Parameters
        ----------
        n
            The number of units.

        Returns
        -------
        Plan
            A scheme's failures and removals, and `change_after`, keep their shares.
        """
        return self._of(self._test.scaled(n))

    def rounded(self) -> Self:
        """An optimised plan with levels and times that an oven and a clock can be set to, as `summary` gives it.

        Returns
        -------
        Plan
            It keeps the search's bounds and constraints, and needs at most 1% more units than the optimum. It is
            this plan if that was not optimised, or if no round values are so good.
        """
        return self._of(rounding(self._test).plan)

    def optimize(
        self,
        criterion: Criterion = "D",
        vary: str | Sequence[str] | None = None,
        *,
        bounds: Mapping[str, Any] | None = None,
        constraints: Constraints | Mapping[str, Any] | None = None,
        compromise: float | bool | None = None,
        over: Scenarios | None = None,
        robust: str = "mean",
        prior: Any = None,
    ) -> Self:
        """The best plan by `criterion`, from a global search. Its units are whole numbers.

        If the best plan does without a step or a group, its `status` is ``"degenerate"`` and a
        `DegeneratePlanWarning` says which.

        Parameters
        ----------
        criterion
            ``"D"``, ``"A"``, ``"trace"``, a life such as ``"B10"``, or an object such as ``QuantileVariance(0.1)``.
        vary
            Any of ``"tau"``, ``"change_after"``, ``"levels"``, ``"rates"``, ``"allocation"``, ``"n"``, and the
            scheme's ``"removals"``, ``"time"``, ``"inspections"`` and ``"failures"``. By default the changes of a step
            test, and the allocation of any other.
        bounds
            By name, ``(low, high)`` or a list with a pair for each value; equal ends hold a value still. With several
            stresses, ``"levels"`` takes a mapping by stress. Levels stay by default between the use condition and the
            plan's own.
        constraints
            Limits on failures, shares, duration and cost.
        compromise
            The share of the units at middle levels, which are spaced evenly on the relation's scale. A plan with two
            levels gains a third. ``True`` spaces the levels and holds no share.
        over
            Other planning values to guard against: a list of mappings or a DataFrame, with an optional ``weight``;
            a mapping from names to lists or to priors; a posterior; or a pilot fit.
        robust
            ``"mean"``: the best geometric mean of the criterion, with the constraints met on average. ``"worst"``: the
            best lowest efficiency, each against the optimum for its own values, with the constraints met at all.
        prior
            What is known besides this test, and will be counted in its analysis: a mapping of priors, as in
            ``model.posterior``, or the posterior or the fit of an earlier test. Its information is added to the plan's.

        Returns
        -------
        Plan
            The best plan, which remembers its criterion and its search.

        Raises
        ------
        InfeasiblePlanError
            If the constraints cannot be met.
        NotEstimableError
            If no plan within the bounds can determine the parameters.
        """
        scenarios = None if over is None else read_scenarios(self._test, read_over(self._test, over))
        best = best_plan(
            self._test,
            criterion,
            vary,
            bounds=bounds,
            constraints=constraints,
            compromise=compromise,
            scenarios=scenarios,
            robust=robust,
            prior=None if prior is None else functools.partial(prior_information, prior=prior),
        )
        if best.record.status == "degenerate":
            warn(best.record.remarks[0], DegeneratePlanWarning)
        elif best.now and prior is None:
            warn_if_emptier(self._test, best, scenarios)
        return self._of(best)

    # What to expect

    def information(self) -> pd.DataFrame:
        """The expected Fisher information of these `n` units.

        Returns
        -------
        DataFrame
            A row and a column for each parameter, on the natural scale.
        """
        return self._labelled(self._test.precision.information)

    def cov_params(self) -> pd.DataFrame:
        """The estimates' asymptotic covariance.

        Returns
        -------
        DataFrame
            The inverse of the `information`.
        """
        self._test.need_covariance()
        return self._labelled(self._test.precision.covariance)

    def expected_failures(self) -> pd.Series:
        """The expected number of failures.

        Returns
        -------
        Series
            One for each step or group.
        """
        return pd.Series(self._test.expectation.failures.copy(), self._test.design.index(), name="expected_failures")

    def expected_duration(self) -> float:
        """The expected length of the test.

        Returns
        -------
        float
            Infinite if it waits for lives that have no mean.
        """
        return self._test.expected_duration()

    def evaluate(self, criterion: Criterion | None = None) -> float:
        """A criterion's value for this plan.

        Parameters
        ----------
        criterion
            As in `optimize`. By default the one for which the plan was optimised, or else ``"D"``.

        Returns
        -------
        float
            Smaller is better; a plan that determines too little scores infinity.
        """
        return self._test.evaluate(criterion)

    def summary(self, *, quantile: float = 0.1, alpha: float = 0.05) -> Summary:
        """What to run, and the failures and precision to expect. It warns of a step or group that may see no failure.

        An optimised plan is shown `rounded`, with what that costs.

        Parameters
        ----------
        quantile
            The share failed whose life in use is shown with the parameters.
        alpha
            One minus the confidence level.

        Returns
        -------
        Summary
            Text, which also renders as HTML, LaTeX and CSV.
        """
        return plan_summary(self._test, quantile, alpha)

    def precision(
        self,
        *,
        quantile: float | None = None,
        parameter: str | None = None,
        stress: Conditions | None = None,
        alpha: float = 0.05,
        side: str = "both",
        prior: Any = None,
    ) -> float:
        """How narrow a log-Wald interval is expected to be, in large samples.

        Parameters
        ----------
        quantile, stress
            The interval is for the life by which this share fails at this condition. By default, B10 in use.
        parameter
            Or it is for this positive parameter.
        alpha
            One minus the confidence level.
        side
            ``"both"``, or ``"lower"`` or ``"upper"`` for a one-sided limit.
        prior
            As in `optimize`. The interval is then the normal approximation to the posterior's.

        Returns
        -------
        float
            The ratio of the upper to the lower limit. For one limit, the factor between it and the estimate.
        """
        test = self._test
        known = None if prior is None else prior_information(test, prior)
        error = sample_size.interval_target(test, quantile, parameter, stress).error(test, known)
        return sample_size.ratio_of(error, alpha, side)

    def power(
        self, *, parameter: str | None = None, null: float | None = None, alpha: float = 0.05, side: str = "both"
    ) -> float:
        """The large-sample chance of showing acceleration: that its log-Wald interval leaves out `null`.

        Parameters
        ----------
        parameter
            A parameter to test instead of the acceleration, which in an ALT is that of the harshest level over the
            mildest.
        null
            By default 1, or 0 for a parameter that may have either sign.
        alpha, side
            As for an interval: ``side="lower"`` asks for a one-sided lower limit above `null`.

        Returns
        -------
        float
            The chance.
        """
        target = sample_size.hypothesis_target(self._test, parameter, null)
        return sample_size.power_of(target.effect / target.error(self._test), alpha, side)

    def sample_size(
        self,
        *,
        ratio: float | None = None,
        power: float | None = None,
        quantile: float | None = None,
        parameter: str | None = None,
        stress: Conditions | None = None,
        null: float | None = None,
        alpha: float = 0.05,
        side: str = "both",
        assurance: float | None = None,
        at_least: float | None = None,
        over: Scenarios | None = None,
        replications: int = 2000,
        rng: Seed = 0,
    ) -> int:
        """The number of units that a wanted precision, power or chance of passing takes.

        For a precision or a power, the answer rests on large-sample theory, and is too hopeful where it leaves few
        failures; try it with `check_precision`. For an assurance it comes from simulation, and takes some seconds.

        Parameters
        ----------
        ratio, power, assurance
            The `precision`, the `power` or the `assurance` to reach. Give one.
        quantile, parameter, stress, null, alpha, side
            As in `precision` and `power`.
        at_least, over, replications, rng
            As in `assurance`.

        Returns
        -------
        int
            The smallest n for which ``plan.scaled(n)`` reaches it.
        """
        if sum(goal is not None for goal in (ratio, power, assurance)) != 1:
            raise InputError("Give either ratio, the upper over the lower limit to reach, or power, or assurance.")
        if assurance is not None:
            if parameter is not None or null is not None or side == "upper":
                raise InputError("assurance is for a lower bound on a life; leave parameter, null and side out.")
            wanted = Requirement(0.1 if quantile is None else quantile, at_least, alpha, stress)  # type: ignore[arg-type]
            scenarios = read_over(self._test, over, PRIOR_DRAWS)
            return smallest_assured(self._test, wanted, assurance, scenarios, replications, generator(rng))
        if at_least is not None or over is not None:
            raise InputError("at_least and over belong to assurance; give the chance of passing, as in assurance=0.8.")
        if ratio is not None:
            if null is not None:
                raise InputError("null belongs to power; ratio is that of an interval's limits.")
            target = sample_size.interval_target(self._test, quantile, parameter, stress)
            return sample_size.smallest_size(self._test, target, sample_size.variance_for_ratio(ratio, alpha, side))
        if quantile is not None or stress is not None:
            raise InputError("quantile and stress belong to ratio; power is that of a test on a parameter.")
        target = sample_size.hypothesis_target(self._test, parameter, null)
        return sample_size.smallest_size(self._test, target, sample_size.variance_for_power(target, power, alpha, side))

    def check_precision(
        self, replications: int = 2000, *, quantile: float = 0.1, alpha: float = 0.05, rng: Seed = None
    ) -> pd.DataFrame:
        """The precision that `summary` promises, beside that of simulated tests.

        Parameters
        ----------
        replications
            The number of simulated tests.
        quantile, alpha
            As in `summary`.
        rng
            A seed or a NumPy generator.

        Returns
        -------
        DataFrame
            A row for each parameter and the quantile. ``simulated_se`` is the spread of the estimates, taken on the
            log scale for positive quantities; ``simulated_ratio`` is the median ratio of the limits. These and
            ``coverage`` are over the ``converged_share`` of the tests that gave estimates.
        """
        self._test.need_covariance()
        quantile, alpha = checks.probability("quantile", quantile), checks.probability("alpha", alpha)
        expected = expected_precision(self._test, quantile, alpha)
        quantiles = [quantile] if len(expected) > len(self._test.params) else []
        return sample_size.beside_study(expected, self.study(replications, rng=rng, quantile=quantiles, alpha=alpha))

    # Comparisons

    def efficiency(self, other: Plan, criterion: Criterion | None = None) -> float:
        """How this plan compares with another, in large samples.

        Parameters
        ----------
        other
            A plan, which may differ in size and in kind.
        criterion
            By default this plan's own, or else that of `other`, or else ``"D"``.

        Returns
        -------
        float
            The units that `other` needs for each unit of this plan, to do as well.
        """
        if not isinstance(other, Plan):
            raise InputError(f"other is {other!r}; give the plan to compare with.")
        return efficiency.efficiency(self._test, planned(other), criterion)

    def units_saved(self, other: Plan, criterion: Criterion | None = None) -> float:
        """What this plan saves against another, at equal precision.

        Parameters
        ----------
        other, criterion
            As in `efficiency`.

        Returns
        -------
        float
            A share of the units; negative if this plan needs more.
        """
        ratio = self.efficiency(other, criterion)
        return 1 - 1 / ratio if ratio else -float("inf")

    def sensitivity(
        self,
        criterion: Criterion | None = None,
        over: Scenarios | None = None,
        *,
        vary: str | Sequence[str] | None = None,
        bounds: Mapping[str, Any] | None = None,
        constraints: Constraints | Mapping[str, Any] | None = None,
        compromise: float | bool | None = None,
    ) -> pd.DataFrame:
        """How this plan fares if the planning values are wrong.

        Parameters
        ----------
        criterion
            As in `optimize`. By default the one for which the plan was optimised, or else ``"D"``.
        over
            The true values to try, as in `optimize`. By default each is wrong in turn: life by a factor of 2, and
            anything else by one of 1.25, with a slope turning about the harshest level.
        vary, bounds, constraints, compromise
            Which plans could have been chosen instead, as in `optimize`. By default, those of the search that found
            this plan; ``constraints={}`` and ``bounds={}`` lift its limits.

        Returns
        -------
        DataFrame
            A row per case: the true values; this plan's criterion ``value``, its ``efficiency`` against the best plan
            for those values and the ``fewest_failures`` in any step or group; and that best plan's value, status and
            design. The efficiency can pass 1 where this plan misses a constraint that the best one has to meet.
            Where none can meet them, the status is ``"infeasible"`` and the best plan is the best without them.
            ``attrs["criterion"]`` names the criterion.
        """
        options = {"vary": vary, "bounds": bounds, "constraints": constraints, "compromise": compromise}
        return efficiency.sensitivity(self._test, criterion, read_over(self._test, over), options)

    def criterion_curve(
        self, criterion: Criterion | None = None, *, change: int = 0, points: int = 101
    ) -> pd.DataFrame:
        """The criterion along one change time, or along the second of two groups' share.

        Parameters
        ----------
        criterion
            As in `optimize`. By default the one for which the plan was optimised, or else ``"D"``.
        change
            Which change time moves, counted from 0. The others stay as they are.
        points
            About how many rows.

        Returns
        -------
        DataFrame
            The columns ``tau`` or ``allocation``, ``value``, and ``efficiency`` against the best row. In ``attrs``,
            ``"best"`` is that row's place, ``"status"`` its status, and ``"efficient"`` the range about it in which
            the efficiency is 95% or more. ``"criterion"`` names the criterion, which is by default the plan's own.
        """
        return efficiency.criterion_curve(self._test, criterion, change, points)

    # Simulation

    def simulate(self, rng: Seed = None) -> pd.DataFrame:
        """One simulated test. For a plan from `resume`, the data so far with a simulated end.

        Parameters
        ----------
        rng
            A seed or a NumPy generator.

        Returns
        -------
        DataFrame
            ``time``, ``event``, ``count``, and the columns that the model needs.
        """
        test = self._test
        return test.table(test.ahead.simulate(test.theta, 1, read_rng(rng)[1])[1])

    def model(self, data: pd.DataFrame | None = None, **changes: Any) -> Any:
        """This plan's model of a table.

        Parameters
        ----------
        data
            A table like that of `simulate`. For a plan from `resume`, by default the data so far.
        **changes
            Keywords of the model, which override the plan's.

        Returns
        -------
        LifeModel
            A model of this plan's class, ready to be fitted.
        """
        if data is None and not self.now:
            raise InputError("The test has not begun, so it has no data of its own; give the table to model.")
        time, data = changes.pop("time", "time"), self.data if data is None else as_pandas(data)
        if self.now and so_far.is_unfinished(data, time, self.now):
            changes.setdefault("censoring", None)
        return self.model_class(time, data=data, **self._test.model_keywords(getattr(data, "columns", ()), changes))

    def study(
        self,
        replications: int,
        *,
        rng: Seed = None,
        n_jobs: int = 1,
        executor: Any = None,
        quantile: float | Sequence[float] | None = None,
        method: str | Sequence[str] = "wald-log",
        alpha: float | Sequence[float] = 0.05,
        side: str = "both",
        resamples: int = 500,
        null: Values | None = None,
        fit_distribution: Distribution | None = None,
        fit_fixed: Values | None = None,
        progress: bool | None = None,
    ) -> Study:
        """Simulate this test many times, fit each sample, and judge the estimates.

        Parameters
        ----------
        replications
            The number of simulated tests. None is dropped or redrawn.
        rng
            A seed or a NumPy generator. It gives the same samples on any number of workers, whatever the other
            options. Without one, a seed is drawn and kept as ``study.seed``.
        n_jobs
            The number of local processes; -1 for one on every core.
        executor
            A ``dask.distributed.Client`` or a ``concurrent.futures`` executor to run on instead. It is left open.
        quantile
            The shares failed whose times at the use condition are studied as well, in rows called ``B10`` and so
            on. By default 0.1, if the plan has a use condition; ``()`` for none.
        method, alpha
            The intervals, as in ``fit.conf_int``. With lists, every method is studied at every level.
        side
            ``"both"``, or ``"lower"`` or ``"upper"`` for one-sided limits.
        resamples
            For each bootstrap or calibrated interval.
        null
            Values to test by the likelihood ratio, at each `alpha`, such as ``{"acceleration": 1}``. The rejection
            rate is the test's size if they are the planning values, and otherwise its power.
        fit_distribution
            A distribution to fit in place of the one simulated. Only stress effects and quantiles then have true
            values.
        fit_fixed
            The parameters held in the fit. By default the plan's, less the shapes of another distribution.
        progress
            Whether to show a bar. By default, only on a long run in a terminal or a notebook.

        Returns
        -------
        Study
            Every replication's estimates, and tables of their bias, error and coverage.

        Examples
        --------
        >>> import palt
        >>> plan = palt.ConstantStressPALT.plan(
        ...     params={"scale": 4, "acceleration": 1.6}, distribution="rayleigh", n=100, allocation=0.4
        ... )
        >>> study = plan.study(1000, rng=1, null={"acceleration": 1})
        >>> list(study.table.index)
        ['scale', 'acceleration', 'B10']
        >>> bool(study.table.loc["acceleration", "rejection_rate"] > 0.98)
        True
        """
        self._test.need_start("A study")
        request = read_request(
            self._test,
            replications,
            rng=rng,
            quantile=quantile,
            method=method,
            alpha=alpha,
            side=side,
            resamples=resamples,
            null=null,
            fit_distribution=fit_distribution,
            fit_fixed=fit_fixed,
        )
        ((_, records),) = run([request.job], n_jobs, executor, progress)
        return Study(request, records, self)

    # Plots

    def plot_stress(self, name: str | None = None, *, ax: Axes | None = None) -> Axes:
        """The stress against time, with the failures expected in each step or group.

        A change or an end that waits for failures is drawn at its median over seeded simulations.

        Parameters
        ----------
        name
            The stress to draw. By default the first.
        ax
            The matplotlib axes to draw on. By default, those of a new figure.

        Returns
        -------
        Axes
            The axes that were drawn on.

        Examples
        --------
        >>> import palt
        >>> from matplotlib.figure import Figure
        >>> plan = palt.StepStressPALT.plan(params={"scale": 10, "shape": 2, "acceleration": 3}, n=40, tau=6)
        >>> plan.plot_stress(ax=Figure().add_subplot()).get_title()
        'Stress and expected failures'
        """
        return plots.stress_against_time(self._test, name, ax)

    def plot_criterion(
        self, criterion: Criterion | None = None, *, change: int = 0, efficiency: bool = False, ax: Axes | None = None
    ) -> Axes:
        """A criterion against a change time, with the optimum and the range that is at least 95% efficient.

        For a plan of two groups, it is drawn against the second group's share of the units.

        Parameters
        ----------
        criterion, change
            As in `criterion_curve`, which gives the table behind the plot.
        efficiency
            Draw the efficiency against the best point, in place of the criterion's own value.
        ax
            The matplotlib axes to draw on. By default, those of a new figure.

        Returns
        -------
        Axes
            The axes that were drawn on.
        """
        return plots.criterion_along(self._test, criterion, change, efficiency, ax)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"A plan cannot be changed; use plan.replace({name}=...) to make another.")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __getattr__(self, name: str) -> Any:
        """The design keywords: ``tau``, ``levels``, ``allocation`` and so on."""
        if "_test" not in vars(self) or name not in self._test.design.keywords:
            raise AttributeError(f"This plan has no attribute {name!r}")
        return self._test.setting(name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._test.design.keywords]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Plan) and all(
            part(other) == part(self) for part in (operator.attrgetter("model_class"), Plan.settings, progress)
        )

    def __hash__(self) -> int:
        return hash((self.model_class, self.units, tuple(self._test.params.items())))

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in self.settings().items() if value not in (None, {}))
        return f"{self.model_class.__name__}.plan({settings})" + f".resume(data, now={self.now!r})" * bool(self.now)

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    def __getstate__(self) -> dict[str, Any]:
        settings, record = portable(self.settings()), dict(vars(self._test.record))
        state = {"model_class": self.model_class, "settings": settings, "result": record}
        return migration.stamped(state | ({"so_far": progress(self)} if self.now else {}))

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = migration.current("plan", state)
        test = PlannedTest(state["model_class"], **from_portable(state["settings"]))
        test = so_far.restore(test, state["so_far"]) if "so_far" in state else test
        self._hold(test.remembering(SearchRecord(**state["result"])))

    def _labelled(self, matrix: Array) -> pd.DataFrame:
        names = list(self._test.params)
        return pd.DataFrame((matrix + matrix.T) / 2, index=names, columns=names)


def planned(plan: Plan) -> PlannedTest:
    """What a plan holds, for the floors above."""
    return plan._test


def progress(plan: Plan) -> dict[str, Any] | None:
    """For a test that is under way, `now` and the `data` as lists."""
    return None if (data := plan.data) is None else {"now": plan.now, "data": data.fillna({"mode": ""}).to_dict("list")}


def as_plan(test: PlannedTest) -> Plan:
    """The plan that holds `test`."""
    return Plan._of(test)


def remembering(plan: Plan, record: SearchRecord) -> Plan:
    """The same plan with the record of the search that found it."""
    return as_plan(planned(plan).remembering(record))
