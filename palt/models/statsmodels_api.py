"""The estimates of a fit, labelled, and the members that statsmodels' results promise."""

from __future__ import annotations

import functools
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special
from statsmodels.base.model import GenericLikelihoodModelResults, LikelihoodModelResults
from statsmodels.stats.contrast import ContrastResults

from palt import checks
from palt.errors import NotApplicableError
from palt.fitting.fit import Fit
from palt.fitting.hypotheses import null_llf
from palt.fitting.sandwich import Sandwich
from palt.labels import in_order
from palt.parameters import Array

Hypothesis = str | ArrayLike | tuple[ArrayLike, ArrayLike]


class StatsmodelsApi(GenericLikelihoodModelResults):
    """The members of `palt.LifeResults` that statsmodels' results promise."""

    def __init__(self, model: Any, fit: Fit) -> None:
        self._fit, self._names = fit, _index(fit.names)
        self._cache: dict[str, Any] = {}
        LikelihoodModelResults.__init__(self, model, None, fit.nonrobust)
        self.endog, self.exog, self.nobs = model.endog, None, model.nobs
        self.df_model, self.df_resid = model.df_model, model.df_resid
        self.cov_type = "nonrobust" if fit.sandwich is None else fit.sandwich.cov_type
        self.mle_retvals = {"converged": fit.converged, "iterations": int(fit.estimates.iterations[0])}
        self.mle_settings = {"optimizer": "newton"}

    @property
    def params(self) -> pd.Series:
        """The estimates, on the natural scale."""
        return self._series(self._fit.values.copy())

    @params.setter
    def params(self, value: None) -> None:
        if value is not None:  # statsmodels' constructor assigns
            raise AttributeError("A fit's params cannot be changed; for other values, use model.loglike or model.plan.")

    @property
    def llf(self) -> float:
        """The log-likelihood; on a boundary, its supremum."""
        return self._fit.llf

    @functools.cached_property
    def llnull(self) -> float:
        """The log-likelihood of the same family if stress has no effect on scale. Offsets and fixed values stay."""
        return null_llf(self._fit)

    @property
    def llr(self) -> float:
        """The likelihood-ratio statistic for the effect of stress: 2 × (`llf` - `llnull`)."""
        return float(np.maximum(2 * (self._fit.supremum - self.llnull), 0.0))

    @property
    def llr_pvalue(self) -> float:
        """The p-value of `llr`, on `df_model` degrees of freedom; NaN if no effect of stress is estimated."""
        self._fit.warn_if_robust("llr_pvalue")
        return float(special.chdtrc(self.df_model, self.llr)) if self.df_model and np.isfinite(self.llr) else np.nan

    @property
    def bse(self) -> pd.Series:
        """The standard errors, of the kind in ``cov_type``; NaN unless the fit converged."""
        return self._series(np.sqrt(self._fit.covariance.diagonal()))

    @property
    def df_modelwc(self) -> int:
        """The number of parameters estimated."""
        return len(self._names)

    @property
    def aicc(self) -> float:
        """AIC with the small-sample correction, for `nobs` units; infinite if there are too few."""
        return self._fit.aicc

    @property
    def pvalues(self) -> pd.Series:
        """Wald tests that each parameter is 0. For a positive parameter that is no real hypothesis: see `lr_test`."""
        return self._series(self._plain.pvalues.copy())

    def cov_params(
        self,
        r_matrix: ArrayLike | None = None,
        column: str | ArrayLike | None = None,
        scale: float | None = None,
        cov_p: ArrayLike | None = None,
        other: ArrayLike | None = None,
    ) -> pd.DataFrame | Array:
        """The covariance of the estimates.

        Parameters
        ----------
        r_matrix, other
            Give ``r_matrix @ covariance @ other.T``. By default `other` is `r_matrix`.
        column
            Give the entries of these parameters alone, by name or position.
        scale, cov_p
            A factor on the covariance, or a matrix to use in its place.

        Returns
        -------
        DataFrame or ndarray
            Labelled, unless `r_matrix` or `column` is given.
        """
        if column is not None:
            column = self._positions(column) if np.ndim(column) else self._positions(column)[0]
        r_matrix, other = self._ordered("r_matrix", r_matrix), self._ordered("other", other)
        result = self._plain.cov_params(r_matrix, column, scale, self._covariance(cov_p), other)
        if r_matrix is None and column is None:
            return pd.DataFrame(np.array(result), index=self._names.copy(), columns=self._names.copy())
        return result

    def t_test(
        self, r_matrix: Hypothesis, cov_p: ArrayLike | None = None, use_t: bool | None = None
    ) -> ContrastResults:
        """Wald tests of linear hypotheses, one at a time.

        Parameters
        ----------
        r_matrix
            Text such as ``"acceleration = 1"``, a matrix R for R params = 0, or a pair (R, q) for R params = q.
        cov_p
            A covariance to use in place of the fit's.
        use_t
            Whether to take Student's t in place of the normal distribution.

        Returns
        -------
        ContrastResults
            With ``effect``, ``sd``, ``statistic`` and ``pvalue``.
        """
        self._fit.need_maximum("t_test")
        return self._plain.t_test(self._ordered("r_matrix", r_matrix), self._covariance(cov_p), use_t)

    def wald_test(
        self,
        r_matrix: Hypothesis,
        cov_p: ArrayLike | None = None,
        invcov: ArrayLike | None = None,
        use_f: bool | None = None,
        df_constraints: int | None = None,
        scalar: bool = True,
    ) -> ContrastResults:
        """A joint Wald test of linear hypotheses.

        Parameters
        ----------
        r_matrix, cov_p
            As in `t_test`.
        invcov
            The inverse of the hypotheses' covariance, if it is known.
        use_f
            Whether to take the F distribution in place of chi-squared.
        df_constraints
            The degrees of freedom. By default, the number of hypotheses.
        scalar
            Whether the statistic is a number, rather than an array.

        Returns
        -------
        ContrastResults
            With ``statistic`` and ``pvalue``.
        """
        self._fit.need_maximum("wald_test")
        r_matrix, cov_p = self._ordered("r_matrix", r_matrix), self._covariance(cov_p)
        # statsmodels' pseudo-inverse drops a direction when variances differ by 1e15, as a scale's and a shape's can.
        tests = self._plain.t_test(r_matrix, cov_p)
        if cov_p is not None or invcov is not None or np.size(tests.sd) == 1:
            return self._plain.wald_test(r_matrix, cov_p, invcov, use_f, df_constraints, scalar)
        matrix = (
            np.array([self._arrays(row).t_test(r_matrix).effect for row in np.eye(len(self._names))]).T
            / tests.sd[:, None]
        )
        values = (tests.effect - tests.statistic * tests.sd) / tests.sd
        return self._plain.wald_test((matrix, values), None, None, use_f, df_constraints, scalar)

    def wald_test_terms(self, *args: Any, **keywords: Any) -> NoReturn:
        """Does not apply: it raises `NotApplicableError`."""
        raise NotApplicableError(
            "wald_test_terms does not apply: it would test shapes against 0. Use lr_test or wald_test."
        )

    def t_test_pairwise(self, *args: Any, **keywords: Any) -> NoReturn:
        """Does not apply: it raises `NotApplicableError`."""
        raise NotApplicableError("t_test_pairwise does not apply to a life test; state each contrast in t_test.")

    def get_nlfun(self, fun: Any) -> NoReturn:
        """Does not apply: it raises `NotApplicableError`."""
        raise NotApplicableError(
            "get_nlfun does not apply; quantile, reliability, hazard and mean_life give intervals."
        )

    def remove_data(self) -> NoReturn:
        """Does not apply: it raises `NotApplicableError`."""
        raise NotApplicableError(
            "remove_data does not apply: tests, intervals and plots refit the data. Save the fit whole."
        )

    @property
    def score_obsv(self) -> Array:
        """Each row's score at the estimates, times its count."""
        self._fit.need_maximum("score_obsv")
        return self.model.score_obs(self.params)

    @property
    def hessv(self) -> Array:
        """The Hessian at the estimates."""
        self._fit.need_maximum("hessv")
        return self.model.hessian(self.params)

    @property
    def covjac(self) -> Array:
        """The inverse of the outer product of the units' scores."""
        scale = np.outer(self.bse, self.bse)
        return np.linalg.inv(self._outer_product() * scale) * scale

    @property
    def covjhj(self) -> Array:
        """The sandwich covariance, with each unit counted once."""
        return self.normalized_cov_params @ self._outer_product() @ self.normalized_cov_params

    def _outer_product(self) -> Array:
        return Sandwich().filling(self.score_obsv, self._fit.test.rows.count, len(self._names))

    def _positions(self, parameters: Any) -> list[int]:
        """The places of some parameters, given by name or by place."""
        size = len(self._names)
        return [
            int(given) % size
            if isinstance(given, int | np.integer) and not isinstance(given, bool) and -size <= given < size
            else self._names.get_loc(checks.choice("parameter", given, self._names))
            for given in checks.listed(parameters)
        ]

    def _ordered(self, argument: str, matrix: Any) -> Any:
        """Rows of weights that are labelled by parameter, as an array in the parameters' order."""
        if isinstance(matrix, tuple):
            return (self._ordered(argument, matrix[0]), *matrix[1:])
        if isinstance(matrix, pd.DataFrame):
            return np.array([self._ordered(argument, row) for _, row in matrix.iterrows()])
        return np.array(in_order(argument, matrix, self._fit.names)) if isinstance(matrix, pd.Series) else matrix

    def _covariance(self, cov_p: Any) -> Array | None:
        """A covariance that the user gave, in the parameters' order."""
        if isinstance(cov_p, pd.DataFrame):
            cov_p = pd.DataFrame(self._ordered("cov_p", cov_p), index=cov_p.index).T
        return None if cov_p is None else np.asarray(self._ordered("cov_p", cov_p))

    @functools.cached_property
    def _plain(self) -> LikelihoodModelResults:
        """The same estimates as bare arrays, which is what statsmodels' tests expect."""
        return self._arrays(self._fit.values.copy())

    def _arrays(self, params: Array) -> LikelihoodModelResults:
        plain = LikelihoodModelResults(self.model, params, self._fit.covariance)
        plain.df_resid = self.df_resid
        return plain

    def _series(self, values: Array) -> pd.Series:
        return pd.Series(values, index=self._names.view(), copy=False)


@functools.lru_cache(maxsize=64)
def _index(names: tuple[str, ...]) -> pd.Index:
    """Building an index of strings costs as much as a Newton step."""
    return pd.Index(names)
