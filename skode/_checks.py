"""Checks of parameters, whose errors name the parameter, the value found and what is allowed."""

import dataclasses
import math
from collections.abc import Callable, Collection
from numbers import Integral, Real
from typing import Any


def check_choice(name: str, value: Any, choices: Collection[Any]) -> None:
    if not any(isinstance(value, type(choice)) and value == choice for choice in choices):
        raise ValueError(f"{name}={value!r} is not known; use one of {listing(choices, 20)}.")


def check_count(name: str, value: Any, minimum: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise ValueError(f"{name}={value!r} must be a whole number of at least {minimum}.")


def check_positive(name: str, value: Any, *, or_zero: bool = False) -> None:
    if not (is_number(value) and math.isfinite(value) and (value >= 0 if or_zero else value > 0)):
        bound = "zero or more" if or_zero else "above zero"
        raise ValueError(f"{name}={value!r} must be a finite number, {bound}.")


def check_probability(name: str, value: Any) -> None:
    if not (is_number(value) and 0 < value < 1):
        raise ValueError(f"{name}={value!r} must lie strictly between 0 and 1, such as 0.9.")


def parameters_for(settings: Any, estimator: object) -> dict[str, Any]:
    """Those of an estimator's parameters that are fields of a dataclass of settings.

    They are matched by name, so a field of these dataclasses must keep its parameter's name.
    `tests/models/test_parameters.py` fails if a parameter no longer arrives.
    """
    names = (field.name for field in dataclasses.fields(settings))
    return {name: getattr(estimator, name) for name in names if hasattr(estimator, name)}


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and not _is_duration(value)


def _is_duration(value: Any) -> bool:
    """NumPy's timedelta64 passes for an integer."""
    return getattr(getattr(value, "dtype", None), "kind", None) == "m"


def as_list(value: Any) -> list[Any]:
    """A parameter that takes nothing, one item or several, as a list."""
    if value is None:
        return []
    return [value] if isinstance(value, str) or not hasattr(value, "__iter__") else list(value)


def listing(items: Collection[Any], limit: int = 8, show: Callable[[Any], str] = repr) -> str:
    """The first few items, for a message."""
    shown = ", ".join(show(item) for item in list(items)[:limit]) or "none"
    return shown if len(items) <= limit else f"{shown} and {len(items) - limit} more"
