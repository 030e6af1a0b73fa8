"""predict_partitions."""

import pickle
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from skode._checks import listing
from skode._threads import on_one_core
from skode.adapters._pipelines import answer
from skode.distributed._layout import Layout, flattened
from skode.forecasting._protocol import PredictArgs

# Columns that travel with the rows: a hash of the series, and the partition, the place in it and
# the label that a row of X goes back to.
_SERIES, _HOME, _PLACE, _LABEL = "__series", "__home", "__place", "__label"
# The prefix of an observed target, and the suffix of an observed covariate.
_TARGET, _THEN = "__target", "__then"


def predict_partitions(
    model: Any, X: Any, observed: Any = None, *, levels: Sequence[Hashable] | None = None
) -> Any:
    """Forecast a Dask frame of many series, as `model.predict(X, observed)` would, lazily.

    The frames are never gathered. Each series's rows are first brought together, so the answer is
    right however the frames are partitioned.

    Parameters
    ----------
    model : regressor of skode's, or a Pipeline or search that ends in one
        Fitted on many series, which need not be these. It is sent to a cluster once.
    X : Dask frame
        The rows to forecast: the model's columns, the series and the time. Each of the last two
        is a column or the index.
    observed : Dask frame, optional
        The history: the series, the time, the targets, and any covariates that it has. A Dask
        series will do if it has the very rows of X.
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
    layout = Layout.of(model, flattened(empty), levels)
    asked = X.map_partitions(_asked, layout, meta=_asked(empty, layout, {"number": 0}))
    tables = [asked] if observed is None else [asked, _history(X, observed, layout)]
    n_groups = max(table.npartitions for table in tables)
    groups = [table.shuffle(_SERIES, npartitions=n_groups) for table in tables]

    sent = delayed(pickle.loads)(dumps(model))
    blank = _answers(make_meta(asked), np.empty((0, len(layout.targets))), layout)
    answers = map_partitions(_forecast, sent, layout, *groups, meta=blank)
    return _like(X, answers.drop(columns=[key for key in layout.keys if key not in empty.columns]))


def _check_frame(name: str, frame: Any) -> None:
    if not hasattr(frame, "map_partitions"):
        raise TypeError(
            f"{name} is of type {type(frame).__name__}, and must be a Dask frame. Use "
            "model.predict, or dask.dataframe.from_pandas (pip install 'skode[dask]')."
        )


def _asked(X: pd.DataFrame, layout: Layout, partition_info: dict[str, Any]) -> pd.DataFrame:
    table = flattened(X)[[*layout.levels, *layout.columns]]
    way_back = {_HOME: partition_info["number"], _PLACE: np.arange(len(X)), _LABEL: X.index}
    return table.assign(**way_back, **{_SERIES: layout.series_hash(table)})


def _history(X: Any, observed: Any, layout: Layout) -> Any:
    from dask.dataframe.utils import make_meta

    _check_frame("observed", observed)
    if observed.ndim == 1:
        observed = observed.optimize()
        if observed.npartitions != X.npartitions:
            raise _unmatched_error(layout)
        meta = _beside(make_meta(X), make_meta(observed), layout)
        observed = X.map_partitions(_beside, observed, layout, meta=meta)
    meta = _known(make_meta(observed), layout)
    layout.check_alike(flattened(make_meta(X)), meta)
    return observed.map_partitions(_known, layout, meta=meta)


def _beside(X: pd.DataFrame, observed: pd.Series, layout: Layout) -> pd.DataFrame:
    """A series of targets, with the keys of the rows of X that they belong to."""
    if not observed.index.equals(X.index):
        raise _unmatched_error(layout)
    return flattened(X)[layout.keys].assign(observed=observed.to_numpy())


def _unmatched_error(layout: Layout) -> ValueError:
    return ValueError(
        "observed is a Dask series, and its rows are not those of X. Pass a frame that has "
        f"{listing(layout.keys)} and the target."
    )


def _known(observed: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """The targets get names of their own, since a covariate may be named like one."""
    flat = flattened(observed)
    targets = {f"{_TARGET}{k}": flat[name] for k, name in enumerate(layout.targets_in(flat))}
    table = flat[flat.columns.intersection([*layout.keys, *layout.columns])]
    return table.assign(**targets, **{_SERIES: layout.series_hash(table)})


def _forecast(
    model: Any, layout: Layout, asked: pd.DataFrame, known: pd.DataFrame | None = None
) -> pd.DataFrame:
    """The answers for a group of whole series."""
    asked = asked.reset_index(drop=True)
    if not len(asked):
        return _answers(asked, np.empty((0, len(layout.targets))), layout)
    query = PredictArgs(layout.as_in_fit(asked)) if known is None else _query(asked, known, layout)
    with on_one_core():
        return _answers(asked, answer(model, query), layout)


def _query(asked: pd.DataFrame, known: pd.DataFrame, layout: Layout) -> PredictArgs:
    """One table of the rows of both. Where both have a covariate, that of X wins."""
    known = known[known[_SERIES].isin(asked[_SERIES])]
    table = asked.assign(**{_PLACE: asked.index}).merge(
        known, "outer", layout.keys, suffixes=("", _THEN)
    )
    for name in known.columns.intersection(layout.columns).difference(layout.keys):
        table[name] = table[name].combine_first(table[f"{name}{_THEN}"])
    X = layout.as_in_fit(table)
    observed = table[[f"{_TARGET}{k}" for k in range(len(layout.targets))]]
    wanted = table[_PLACE].dropna().drop_duplicates().sort_values().index.to_numpy()
    return PredictArgs(
        X, observed.set_axis(layout.targets, axis=1).set_axis(X.index), wanted=wanted
    )


def _answers(asked: pd.DataFrame, values: np.ndarray, layout: Layout) -> pd.DataFrame:
    names = layout.targets if len(layout.targets) > 1 else ["forecast"]
    return pd.concat(
        [asked[[_HOME, _PLACE, _LABEL, *layout.keys]], pd.DataFrame(values, asked.index, names)],
        axis=1,
    )


def _like(X: Any, answers: Any) -> Any:
    """The answers, each back in the partition and at the place of its row of X."""
    homes = answers.set_index(_HOME, divisions=[*range(X.npartitions), X.npartitions - 1])
    ordered = homes.map_partitions(pd.DataFrame.sort_values, _PLACE).drop(columns=_PLACE)
    if X.known_divisions:
        labelled = ordered.set_index(_LABEL, sorted=True, divisions=X.divisions)
    else:
        labelled = ordered.set_index(_LABEL, sort=False)
    return labelled.rename_axis(X.index.name)
