"""Codecs of estimators: their parameters, fitted attributes, and their library's state.

That last part is stored under names of our own. Only this file knows where the libraries hold it.
"""

import inspect
from abc import abstractmethod
from collections.abc import Collection, Iterable
from typing import Any, ClassVar

import pandas as pd
from sklearn.pipeline import Pipeline

from skode.saving._codecs import AttributeCodec, Fields, Unstorable, ValueCodec, expect, pick
from skode.saving._nets import available_device


class EstimatorCodec(AttributeCodec):
    """The fields are the parameters, whose names are public, and those `fitted` that are set."""

    _shared: ClassVar[str] = ""  # fitted attributes that every estimator of this codec may have
    _library_fields: ClassVar[tuple[str, ...]]
    _library_attributes: ClassVar[tuple[str, ...]]

    def __init__(self, target: str, fitted: str, **options: Any) -> None:
        super().__init__(target, optional=f"{fitted} {self._shared}", **options)

    @property
    def fields(self) -> list[str]:
        return list(inspect.signature(self.target).parameters)

    @property
    def required(self) -> Collection[str]:
        return [*super().required, *self._library_fields]

    def encode(self, value: Any) -> Fields:
        state = zip(self._library_fields, self._library_state(value), strict=True)
        return super().encode(value) | dict(state)

    def decode(self, fields: Fields) -> Any:
        estimator = super().decode(fields)
        self._restore(estimator, *pick(fields, self._library_fields).values())
        return estimator

    def _state_of(self, value: Any) -> Iterable[str]:
        return set(vars(value)) - set(self._library_attributes)

    def _build(self, attributes: Fields) -> Any:
        if "device" in attributes:
            attributes["device"] = available_device(attributes["device"])
        return super()._build(attributes)

    @abstractmethod
    def _library_state(self, estimator: Any) -> tuple[Any, ...]: ...

    @abstractmethod
    def _restore(self, estimator: Any, *state: Any) -> None: ...


class SklearnCodec(EstimatorCodec):
    """With the settings of `set_output`, and the requests for metadata."""

    _library_fields = ("output", "requests")
    _library_attributes = ("_sklearn_output_config", "_metadata_request")
    _ROUTED = ("fit", "predict", "score", "transform")
    _shared = "n_features_in_ feature_names_in_"

    def _library_state(self, estimator: Any) -> tuple[Any, ...]:
        output = vars(estimator).get("_sklearn_output_config", {}).get("transform")
        routing = vars(estimator).get("_metadata_request")
        return output, routing and {name: getattr(routing, name).requests for name in self._ROUTED}

    def _restore(self, estimator: Any, *state: Any) -> None:
        output, requests = state
        if output is not None:
            estimator.set_output(transform=expect(output, str))
        if requests is not None:
            estimator._metadata_request = routing = estimator.get_metadata_routing()
            for method in self._ROUTED:
                for name, alias in requests[method].items():
                    getattr(routing, method).add_request(param=name, alias=alias)


class SktimeTransformerCodec(EstimatorCodec):
    _library_fields = ("config", "is_fitted")
    _library_attributes = (
        *("_config_dynamic", "_tags_dynamic", "_is_fitted", "_is_vectorized"),
        "_converter_store_X",
    )

    def _library_state(self, estimator: Any) -> tuple[Any, ...]:
        return _config_of(estimator), estimator.is_fitted

    def _restore(self, estimator: Any, *state: Any) -> None:
        config, is_fitted = state
        estimator.set_config(**config)
        if is_fitted:
            estimator._is_fitted, estimator._is_vectorized = True, False


class SktimeForecasterCodec(EstimatorCodec):
    """`pretrained` names the attributes that `pretrain` set, which outlast `fit` and `clone`."""

    _library_fields = (
        *("config", "is_pretrained", "pretrained"),
        *("y_example", "cutoff", "fh", "fh_is_relative"),
    )
    _library_attributes = (
        *("_config_dynamic", "_tags_dynamic", "_state", "_is_vectorized", "_pretrained_attrs"),
        *("_cutoff", "_fh", "_y", "_X", "_y_schema"),
        *("_y_metadata", "_y_mtype_last_seen", "_converter_store_y"),
    )
    _shared = "_data _new_data _panel_index _columns _frequency _horizon"

    def _library_state(self, estimator: Any) -> tuple[Any, ...]:
        example, fh = _example_of_y(estimator) if estimator.is_fitted else None, estimator._fh
        return (
            _config_of(estimator),
            estimator.state == "pretrained",
            list(estimator.get_pretrained_params(deep=False)),
            *(example, estimator.cutoff),
            *((None, None) if fh is None else (fh.to_pandas(), fh.is_relative)),
        )

    def _restore(self, estimator: Any, *state: Any) -> None:
        from sktime.forecasting.base import ForecastingHorizon

        config, is_pretrained, pretrained, example, cutoff, fh, is_relative = state
        estimator.set_config(**config)
        if pretrained:
            estimator._pretrained_attrs = [name for name in self._optional if name in pretrained]
        if is_pretrained:
            estimator._state = "pretrained"
        if example is not None:
            estimator._check_X_y(y=example)
            estimator._set_cutoff(expect(cutoff, pd.Index))
            if fh is not None:
                estimator._check_fh(ForecastingHorizon(expect(fh, pd.Index), is_relative))
            estimator._state, estimator._is_vectorized = "fitted", False


def _example_of_y(forecaster: Any) -> Any:
    """A row in the form that y had, from which sktime learns again in what form to predict."""
    from sktime.datatypes import convert_to

    seen, panel_index = forecaster._y_metadata, forecaster._panel_index
    names = pd.Index(seen["feature_names"], tupleize_cols=False)
    row = pd.DataFrame(0.0, panel_index.index(panel_index.cutoffs)[:1], names)
    labels = dict(forecaster._converter_store_y)
    return convert_to(row, seen["mtype"], seen["scitype"], labels, "freeze")


def _config_of(estimator: Any) -> dict[str, Any]:
    """What `set_config` changed."""
    usual = type(estimator)(**estimator.get_params(deep=False)).get_config()
    config = estimator.get_config()
    return {name: value for name, value in config.items() if usual.get(name) != value}


def _encode_pipeline(pipeline: Pipeline) -> tuple[Any, ...]:
    # A cache is read with pickle, so a file must not be able to name one.
    if pipeline.memory is not None:
        raise Unstorable(f"memory={pipeline.memory!r}")
    return pipeline.steps, pipeline.transform_input, pipeline.verbose


def _decode_pipeline(steps: Any, transform_input: Any, verbose: bool) -> Pipeline:
    return Pipeline(steps, transform_input=transform_input, verbose=verbose)


PIPELINE = ValueCodec(Pipeline, _encode_pipeline, _decode_pipeline)
