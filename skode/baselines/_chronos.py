"""Chronos-2, which needs the extra `skode[chronos]`."""

import functools
import importlib.util
import os
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from skode._checks import check_count
from skode.base._forecaster import BasePredictorForecaster
from skode.baselines._grid import Grid, GridPredictor
from skode.data._rows import Rows
from skode.data._schema import Schema
from skode.data._store import SeriesStore
from skode.data._times import Span
from skode.forecasting._protocol import Predictor
from skode.training._trainer import choose_device

_BATCH_SIZE = 64  # targets and covariates


class Chronos(BasePredictorForecaster):
    """Chronos-2, a pretrained transformer by Amazon, which `fit` does not train.

    It needs `pip install 'skode[chronos]'`. It reads the targets of a series together, with their
    covariates, on a grid of the typical step where missing values stay missing. The forecast is the
    median. Quantiles beyond those that the model has learned are its outermost.

    Parameters
    ----------
    model : str or path
        A name on the Hugging Face Hub, which is downloaded on first use, or a folder of the model.
    context : int
        The most steps of history that it reads.
    past_covariates : column or list of columns, optional
        Covariates that are not known in advance. They are read up to a forecast's origin only.
    device : str
        "auto" takes CUDA when it is present.
    """

    _tags: ClassVar[dict[str, Any]] = {"property:randomness": "deterministic"}
    _is_regridded = True

    def __init__(
        self,
        model: str | os.PathLike[str] = "amazon/chronos-2",
        *,
        context: int = 2048,
        past_covariates: Hashable | Sequence[Hashable] | None = None,
        device: str = "auto",
    ) -> None:
        self.model = model
        self.context = context
        self.past_covariates = past_covariates
        self.device = device
        super().__init__()

    def _fit_predictor(self, schema: Schema, rows: Rows, horizon: Span | None) -> Predictor:
        check_count("context", self.context)
        is_past = schema.covariates.mask_of(self.past_covariates, "past_covariates")
        varies = ~SeriesStore.of(rows.series, rows.time, rows.covariates).are_static()
        source = os.fspath(self.model)
        load_pipeline(source, self.device)
        model = ChronosModel(source, self.device, self.context, varies, varies & ~is_past)
        return GridPredictor(schema, rows, model)


@dataclass(frozen=True)
class ChronosModel:
    """It holds no weights: each process loads them once."""

    source: str
    device: str
    context: int
    is_read: np.ndarray  # (covariates,)
    is_known: np.ndarray  # (covariates,) whether it is read after the origin too
    step: float = 1.0

    def predict(self, grids: Sequence[Grid], probabilities: np.ndarray) -> Iterator[np.ndarray]:
        pipeline, results = load_pipeline(self.source, self.device), dict[int, Any]()
        learned = pipeline.quantiles
        levels = np.append(0.5, probabilities).clip(min(learned), max(learned)).tolist()
        for length in {grid.n_future for grid in grids}:
            batch = {k: grid for k, grid in enumerate(grids) if grid.n_future == length}
            inputs = [self._input(grid) for grid in batch.values()]
            quantiles, _ = pipeline.predict_quantiles(
                inputs, length, levels, batch_size=_BATCH_SIZE
            )
            results |= dict(zip(batch, quantiles, strict=True))
        for k, grid in enumerate(grids):
            values = results[k].numpy().swapaxes(0, 1).astype(float)
            # The model's quantiles may cross.
            values[..., 1 + np.argsort(probabilities)] = np.sort(values[..., 1:])
            yield values + grid.targets[-1, :, None]

    def _input(self, grid: Grid) -> dict[str, Any]:
        """Each column less its last value, since float32 would round a large counter's changes."""
        targets = np.where(grid.is_observed, grid.targets - grid.targets[-1], np.nan)
        last = np.nan_to_num(grid.covariates[-1])

        def columns(values: np.ndarray, chosen: np.ndarray) -> dict[str, np.ndarray]:
            return {str(k): (values[:, k] - last[k]).astype("f4") for k in np.flatnonzero(chosen)}

        return {
            "target": targets.T.astype(np.float32),
            "past_covariates": columns(grid.covariates, self.is_read),
            "future_covariates": columns(grid.future_covariates, self.is_known),
        }


def check_installed() -> None:
    if importlib.util.find_spec("chronos") is None:
        raise ModuleNotFoundError(
            "Chronos needs the package chronos-forecasting. Install it: "
            "pip install 'skode[chronos]'"
        )


@functools.lru_cache(maxsize=1)
def load_pipeline(source: str, device: str) -> Any:
    check_installed()
    from chronos import Chronos2Pipeline

    chosen = choose_device(device)
    try:
        pipeline = Chronos2Pipeline.from_pretrained(source)
    except (OSError, ValueError, AssertionError) as error:
        raise ValueError(
            f"model={source!r} could not be loaded as Chronos-2. Give its name on the Hugging Face "
            f"Hub, or a folder with its config.json and weights. The cause: {error}"
        ) from error
    pipeline.model.to(chosen)
    return pipeline
