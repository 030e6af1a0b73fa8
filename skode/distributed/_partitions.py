"""Forecast a Dask frame of many series, partition by partition."""

import pickle
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from skode._checks import listing
from skode._threads import on_one_core
from skode.adapters._pipelines import predict_array
from skode.distributed._columns import ColumnRoles, index_as_column
from skode.forecasting._protocol import PredictArgs

# Columns added for the shuffle: a hash of the series, and the partition, row number and index label
# that each row has in X.
_SERIES, _PARTITION, _ROW, _LABEL = "__series", "__partition", "__row", "__label"
# The prefix of an observed target, and the suffix of an observed covariate.
_TARGET, _OBSERVED = "__target", "__observed"


def predict_partitions(
    model: Any, X: Any, observed: Any = None, *, levels: Sequence[Hashable] | None = None
) -> Any:
    """Forecast a Dask frame of many series, as `model.predict(X, observed)` would, lazily.

    The frames are never gathered. Each series's rows are first brought together, so the result
    does not depend on how the frames are partitioned.

    Parameters
    ----------
    model : regressor of skode's, or a Pipeline or search that ends in one
        Fitted on many series, which need not be these. It is sent to a cluster once.
    X : Dask frame
        The rows to forecast: the model's columns, the series and the time. Each of the last two
        is a column or the index.
    observed : Dask frame, optional
        The history: the series, the time, the targets, and any covariates that it has. A Dask
        series will do if it has exactly the rows of X.
    levels : list of names, optional
        For a model fitted with the series or the time in its index, the names that those levels
        have in X, the time last. It is needed for a hierarchy, or if both are numbers.

    Returns
    -------
    Dask frame
        With the partitions, the order and the index of X, its columns of series and time, and
        `forecast`, or with several targets a column for each.
    """
    _check_frame("X", X)

    from dask import delayed
    from dask.dataframe import map_partitions
    from dask.dataframe.utils import make_meta
    from distributed.protocol.pickle import dumps

    # The optimiser may merge partitions, which it must not do once they are numbered.
    X, empty = X.optimize(), make_meta(X)
    roles = ColumnRoles.of(model, index_as_column(empty), levels)
    meta = _future_partition(empty, roles, {"number": 0})
    future = X.map_partitions(_future_partition, roles, meta=meta)
    tables = [future] if observed is None else [future, _history(X, observed, roles)]
    n_groups = max(table.npartitions for table in tables)
    groups = [table.shuffle(_SERIES, npartitions=n_groups) for table in tables]

    remote_model = delayed(pickle.loads)(dumps(model))
    meta = _forecast_frame(make_meta(future), np.empty((0, len(roles.targets))), roles)
    forecasts = map_partitions(_forecast_partition, remote_model, roles, *groups, meta=meta)
    in_index = [key for key in roles.keys if key not in empty.columns]
    return _partitioned_like(X, forecasts.drop(columns=in_index))


def _check_frame(name: str, frame: Any) -> None:
    if not hasattr(frame, "map_partitions"):
        raise TypeError(
            f"{name} is of type {type(frame).__name__}, and must be a Dask frame. Use "
            "model.predict, or dask.dataframe.from_pandas (pip install 'skode[dask]')."
        )


def _future_partition(
    X: pd.DataFrame, roles: ColumnRoles, partition_info: dict[str, Any]
) -> pd.DataFrame:
    table = index_as_column(X)[[*roles.levels, *roles.columns]]
    address = {_PARTITION: partition_info["number"], _ROW: np.arange(len(X)), _LABEL: X.index}
    return table.assign(**address, **{_SERIES: roles.series_hash(table)})


def _history(X: Any, observed: Any, roles: ColumnRoles) -> Any:
    from dask.dataframe.utils import make_meta

    _check_frame("observed", observed)
    if observed.ndim == 1:
        observed = observed.optimize()
        if observed.npartitions != X.npartitions:
            raise _unmatched_error(roles)
        meta = _with_keys(make_meta(X), make_meta(observed), roles)
        observed = X.map_partitions(_with_keys, observed, roles, meta=meta)
    meta = _history_partition(make_meta(observed), roles)
    roles.check_key_dtypes(index_as_column(make_meta(X)), meta)
    return observed.map_partitions(_history_partition, roles, meta=meta)


def _with_keys(X: pd.DataFrame, observed: pd.Series, roles: ColumnRoles) -> pd.DataFrame:
    """A series of targets, with the keys of the rows of X that they belong to."""
    if not observed.index.equals(X.index):
        raise _unmatched_error(roles)
    return index_as_column(X)[roles.keys].assign(observed=observed.to_numpy())


def _unmatched_error(roles: ColumnRoles) -> ValueError:
    return ValueError(
        "observed is a Dask series, and its rows are not those of X. Pass a frame that has "
        f"{listing(roles.keys)} and the target."
    )


def _history_partition(observed: pd.DataFrame, roles: ColumnRoles) -> pd.DataFrame:
    """The targets are renamed, since a covariate may have the name of one."""
    flat = index_as_column(observed)
    targets = {f"{_TARGET}{k}": flat[name] for k, name in enumerate(roles.target_columns(flat))}
    table = flat[flat.columns.intersection([*roles.keys, *roles.columns])]
    return table.assign(**targets, **{_SERIES: roles.series_hash(table)})


def _forecast_partition(
    model: Any, roles: ColumnRoles, future: pd.DataFrame, history: pd.DataFrame | None = None
) -> pd.DataFrame:
    """The forecasts for a partition that holds all the rows of its series."""
    future = future.reset_index(drop=True)
    if not len(future):
        return _forecast_frame(future, np.empty((0, len(roles.targets))), roles)
    if history is None:
        args = PredictArgs(roles.as_in_fit(future))
    else:
        args = _predict_args(future, history, roles)
    with on_one_core():
        return _forecast_frame(future, predict_array(model, args), roles)


def _predict_args(future: pd.DataFrame, history: pd.DataFrame, roles: ColumnRoles) -> PredictArgs:
    """Join the future rows and the history. Where both have a covariate, the future's is used."""
    history = history[history[_SERIES].isin(future[_SERIES])]
    numbered = future.assign(**{_ROW: future.index})
    table = numbered.merge(history, "outer", roles.keys, suffixes=("", _OBSERVED))
    for name in history.columns.intersection(roles.columns).difference(roles.keys):
        table[name] = table[name].combine_first(table[f"{name}{_OBSERVED}"])
    X = roles.as_in_fit(table)
    observed = table[[f"{_TARGET}{k}" for k in range(len(roles.targets))]]
    wanted = table[_ROW].dropna().drop_duplicates().sort_values().index.to_numpy()
    observed = observed.set_axis(roles.targets, axis=1).set_axis(X.index)
    return PredictArgs(X, observed, requested=wanted)


def _forecast_frame(future: pd.DataFrame, values: np.ndarray, roles: ColumnRoles) -> pd.DataFrame:
    names = roles.targets if len(roles.targets) > 1 else ["forecast"]
    address = future[[_PARTITION, _ROW, _LABEL, *roles.keys]]
    return pd.concat([address, pd.DataFrame(values, future.index, names)], axis=1)


def _partitioned_like(X: Any, forecasts: Any) -> Any:
    """The forecasts, with the partitions, the order and the index of X."""
    divisions = [*range(X.npartitions), X.npartitions - 1]
    partitioned = forecasts.set_index(_PARTITION, divisions=divisions)
    ordered = partitioned.map_partitions(pd.DataFrame.sort_values, _ROW).drop(columns=_ROW)
    if X.known_divisions:
        labelled = ordered.set_index(_LABEL, sorted=True, divisions=X.divisions)
    else:
        labelled = ordered.set_index(_LABEL, sort=False)
    return labelled.rename_axis(X.index.name)
