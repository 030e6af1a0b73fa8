"""The ways in which an object is taken apart into named fields, and put together again."""

import dataclasses
import functools
import inspect
import pkgutil
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable
from typing import Any

import numpy as np

from skode._checks import listing

Fields = dict[str, Any]


class Unstorable(Exception):
    """Its message names what cannot be stored, to follow the word "holds"."""


class Kind(ABC):
    """`home` is a class or function, or "module:name" for one that is imported when needed."""

    covers_subclasses = False
    names_its_parts = True  # whether its fields mean something to a user

    def __init__(self, home: Any) -> None:
        self._home = home

    @functools.cached_property
    def home(self) -> Any:
        return pkgutil.resolve_name(self._home) if isinstance(self._home, str) else self._home

    @property
    def is_imported(self) -> bool:
        """If not, no object can be of this kind."""
        return not isinstance(self._home, str) or self._home.partition(":")[0] in sys.modules

    @property
    @abstractmethod
    def required(self) -> Collection[str]: ...

    @property
    def optional(self) -> Collection[str]:
        return ()

    @abstractmethod
    def split(self, value: Any) -> Fields: ...

    @abstractmethod
    def join(self, fields: Fields) -> Any: ...


class Value(Kind):
    """Another library's object. The fields are the parameters of `join`, which `split` lists."""

    names_its_parts = False

    def __init__(
        self,
        home: Any,
        split: Callable[[Any], Iterable[Any]],
        join: Callable[..., Any],
        *,
        covers_subclasses: bool = False,
    ) -> None:
        super().__init__(home)
        self._split, self._join, self.covers_subclasses = split, join, covers_subclasses

    @functools.cached_property
    def required(self) -> Collection[str]:
        return list(inspect.signature(self._join).parameters)

    def split(self, value: Any) -> Fields:
        return dict(zip(self.required, self._split(value), strict=True))

    def join(self, fields: Fields) -> Any:
        return self._join(**fields)


def constant(home: Any, value: Any) -> Value:
    return Value(home, lambda _: (), lambda: value)


class Record(Kind):
    """A dataclass. Of its cached properties, those in `kept` are stored once they are computed."""

    def __init__(self, home: str, kept: str = "") -> None:
        super().__init__(home)
        self._kept = kept.split()

    @property
    def required(self) -> Collection[str]:
        return [field.name for field in dataclasses.fields(self.home)]

    @property
    def optional(self) -> Collection[str]:
        return self._kept

    def split(self, value: Any) -> Fields:
        return {name: getattr(value, name) for name in self.required} | among(
            vars(value), self._kept
        )

    def join(self, fields: Fields) -> Any:
        record = self.home(**among(fields, self.required))
        vars(record).update(among(fields, self._kept))
        return record


class Partial(Kind):
    """One of skode's functions, with all its arguments given but the last `n_open`."""

    def __init__(self, home: str, n_open: int) -> None:
        super().__init__(home)
        self._n_open = n_open

    @property
    def required(self) -> Collection[str]:
        return list(inspect.signature(self.home).parameters)[: -self._n_open]

    def split(self, value: Any) -> Fields:
        return dict(zip(self.required, value.args, strict=True))

    def join(self, fields: Fields) -> Any:
        return functools.partial(self.home, *among(fields, self.required).values())


class Method(Kind):
    """A method of one of skode's classes, with the object that it is bound to."""

    required = ("owner",)

    def split(self, value: Any) -> Fields:
        return {"owner": value.__self__}

    def join(self, fields: Fields) -> Any:
        return self.home.__get__(fields["owner"])


def among(fields: Fields, names: Iterable[str]) -> Fields:
    return {name: fields[name] for name in names if name in fields}


def check_all_stored(attributes: Iterable[str], stored: Iterable[str]) -> None:
    """An attribute that the table does not list would be lost in silence."""
    if others := sorted(set(attributes) - set(stored)):
        raise Unstorable(f"the attribute {listing(others)}")


def expect(value: Any, cls: type) -> Any:
    """For a field that a constructor might take for a size, a path or a name if it were another."""
    if not isinstance(value, cls):
        raise TypeError(f"a {type(value).__name__} stands where a {cls.__name__} belongs")
    return value


def vector(value: Any) -> Any:
    """pandas makes a column of an array of any shape, and may then crash on it."""
    if expect(value, np.ndarray).ndim != 1:
        raise ValueError(f"an array of the shape {value.shape} stands where a column belongs")
    return value
