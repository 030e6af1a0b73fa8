"""A regression with seasonal ARIMA errors, for one target on a grid with missing values."""

import contextlib
import warnings
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from statsmodels.tsa.statespace import kalman_filter
from statsmodels.tsa.statespace.sarimax import SARIMAX
from statsmodels.tsa.stattools import kpss

from skode.stats._least_squares import solve_normal

_CANDIDATES = ((0, 0), (1, 0), (0, 1), (1, 1), (2, 0), (2, 1), (2, 2))
WARM_UP = 500  # steps that the Kalman filter reads before an origin
_ROWS_PER_PARAMETER = 5
_MAX_LIKELIHOOD_ROWS, _MAX_LEAD = 1000, 2000
_ONLY_STATES = kalman_filter.MEMORY_CONSERVE & ~kalman_filter.MEMORY_NO_FILTERED_MEAN


@dataclass(frozen=True)
class FittedSARIMA:
    """y = regressors @ weights + intercept + u, where u is a seasonal ARIMA process."""

    order: tuple[int, ...]
    seasonal_order: tuple[int, ...]
    weights: np.ndarray  # the first is that of time
    intercept: float
    parameters: np.ndarray  # statsmodels's, the variance last

    @classmethod
    def fit(
        cls,
        y: np.ndarray,
        regressors: np.ndarray,
        order: tuple[int, ...] | None,
        seasonal_order: tuple[int, ...],
    ) -> Self:
        """The regression comes first, on differences, and the likelihood then fits what is left."""
        _, n_seasonal, _, season = seasonal_order
        table = _differenced(np.column_stack([y, regressors]), season, n_seasonal)
        d = order[1] if order else int(_has_unit_root(table))
        weights, intercept = _regression(_differenced(table, 1, d), d + n_seasonal)
        residual = (y - regressors @ weights - intercept)[-_MAX_LIKELIHOOD_ROWS:]
        most = np.isfinite(residual).sum() // _ROWS_PER_PARAMETER
        orders = [order] if order else [(p, d, q) for p, q in _CANDIDATES if p + q <= most]
        fits = {candidate: _estimate(residual, candidate, seasonal_order) for candidate in orders}
        best = min(fits, key=lambda candidate: fits[candidate][0])
        return cls(best, seasonal_order, weights, intercept, fits[best][1])

    def forecast(
        self,
        y: np.ndarray,
        regressors: np.ndarray,
        origin: np.ndarray,
        lead: np.ndarray,
        future: np.ndarray,
    ) -> np.ndarray:
        """u(origin + lead) = Z T^lead a(origin), from the filtered state a.

        Leads need not be whole. `future` holds the regressors at the times to forecast.
        """
        residual = y - regressors @ self.weights - self.intercept
        model = _model(residual, self.order, self.seasonal_order)
        model.update(self.parameters)
        states = model.ssm.filter(conserve_memory=_ONLY_STATES).filtered_state.T[origin]
        # Far ahead only the season is left, so a distant lead takes the phase of a nearer one.
        season = max(self.seasonal_order[3], 1)
        lead = lead - season * np.ceil(np.maximum(lead - _MAX_LEAD, 0) / season)
        loadings = [model.ssm["design"][0]]
        for _ in range(int(lead.max()) + 1):
            loadings.append(loadings[-1] @ model.ssm["transition"])
        by_lead = np.array(loadings)
        before, after = (np.sum(by_lead[lead.astype(int) + n] * states, 1) for n in (0, 1))
        return before + lead % 1 * (after - before) + future @ self.weights + self.intercept


def _differenced(table: np.ndarray, lag: int, times: int) -> np.ndarray:
    for _ in range(times):
        table = table[lag:] - table[: max(len(table) - lag, 0)]
    return table


def _complete_rows(table: np.ndarray) -> np.ndarray:
    return table[~np.isnan(table).any(1)]


def regression_residual(table: np.ndarray) -> np.ndarray:
    """What a regression on the other columns, of which the first is time, leaves of the first."""
    weights, intercept = _regression(table, n_differences=0)
    return table @ np.append(1, -weights) - intercept


def _has_unit_root(table: np.ndarray) -> bool:
    """Whether KPSS rejects, at 5%, that the regression's residual is stationary."""
    residual = regression_residual(_complete_rows(table))[-_MAX_LIKELIHOOD_ROWS:]
    if len(residual) < 5 or np.ptp(residual) < 1e-9:
        return False
    with warnings.catch_warnings(action="ignore"):
        return bool(kpss(residual, nlags=int(4 * (len(residual) / 100) ** 0.25))[1] < 0.05)


def _regression(table: np.ndarray, n_differences: int) -> tuple[np.ndarray, float]:
    """Least squares of the first column on the others, of which the first is time.

    One difference turns time into a constant, the drift, which is kept if it is significant.
    """
    table = _complete_rows(table)
    y, time, x = table[:, 0], table[:, 1], table[:, 2:]
    weights = np.zeros(x.shape[1])
    if not len(y):
        return np.append(0, weights), 0.0
    # The penalty is that of about one row, which settles collinear and barely varying columns.
    centred = x - x.mean(0)
    weights = solve_normal(centred.T @ centred, centred.T @ y, 1.0, jitter=0.0)
    left = y - x @ weights
    has_drift = n_differences == 1 and abs(left.mean()) * np.sqrt(len(y)) > 2 * left.std()
    drift = left.mean() / time.mean() if has_drift else 0
    return np.append(drift, weights), float(left.mean() * (n_differences == 0))


def _estimate(
    residual: np.ndarray, order: tuple[int, ...], seasonal_order: tuple[int, ...]
) -> tuple[float, np.ndarray]:
    """AICc and the parameters. Where they cannot be estimated: infinity, and no ARMA terms."""
    # Differencing in advance halves the state, but spreads each missing value.
    is_complete = np.isnan(residual).mean() < 0.02
    with (
        warnings.catch_warnings(action="ignore"),
        contextlib.suppress(ValueError, IndexError, ZeroDivisionError),
    ):
        model = _model(residual, order, seasonal_order, simple_differencing=is_complete)
        result = model.fit(disp=False, cov_type="none", low_memory=True, maxiter=30)
        if np.isfinite(result.aicc) and np.isfinite(result.params).all():
            return result.aicc, np.append(result.params[:-1], max(result.params[-1], 1e-6))
    n_terms = order[0] + order[2] + seasonal_order[0] + seasonal_order[2]
    return np.inf, np.append(np.zeros(n_terms), 1)


def _model(
    residual: np.ndarray, order: tuple[int, ...], seasonal_order: tuple[int, ...], **options: Any
) -> SARIMAX:
    # Two NaN are appended, as statsmodels takes a single value for a scalar.
    padded = np.append(residual, [np.nan] * 2)
    return SARIMAX(padded, order=order, seasonal_order=seasonal_order, **options)
