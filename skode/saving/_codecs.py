"""Codecs: each takes one kind of object apart into named fields, and builds it from them again."""

import dataclasses
import functools
import inspect
import pkgutil
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import numpy as np

from skode._checks import listing

Fields = dict[str, Any]


class Unstorable(Exception):
    """Its message names what cannot be stored, to follow the word "holds"."""


class Codec(ABC):
    """`target` is the class that it stores, or "module:name" for one that is imported on use."""

    covers_subclasses = False
    has_named_fields = True  # whether an error message should name the field

    def __init__(self, target: Any) -> None:
        self._target = target

    @functools.cached_property
    def target(self) -> Any:
        return pkgutil.resolve_name(self._target) if isinstance(self._target, str) else self._target

    @property
    def is_imported(self) -> bool:
        """If not, no object can be of this kind."""
        return not isinstance(self._target, str) or self._target.partition(":")[0] in sys.modules

    @property
    @abstractmethod
    def required(self) -> Collection[str]:
        """The fields that a file must have."""

    @property
    def optional(self) -> Collection[str]:
        """The fields that a file may lack."""
        return ()

    @abstractmethod
    def encode(self, value: Any) -> Fields: ...

    @abstractmethod
    def decode(self, fields: Fields) -> Any: ...


class ValueCodec(Codec):
    """Another library's object. The fields are the parameters of `decode`, which `encode` lists."""

    has_named_fields = False

    def __init__(
        self,
        target: Any,
        encode: Callable[[Any], Iterable[Any]],
        decode: Callable[..., Any],
        *,
        covers_subclasses: bool = False,
    ) -> None:
        super().__init__(target)
        self._encode, self._decode, self.covers_subclasses = encode, decode, covers_subclasses

    @functools.cached_property
    def required(self) -> Collection[str]:
        return list(inspect.signature(self._decode).parameters)

    def encode(self, value: Any) -> Fields:
        return dict(zip(self.required, self._encode(value), strict=True))

    def decode(self, fields: Fields) -> Any:
        return self._decode(**fields)


def constant(target: Any, value: Any) -> ValueCodec:
    return ValueCodec(target, lambda _: (), lambda: value)


class AttributeCodec(Codec):
    """One of skode's objects, whose attributes are stored under names that the code cannot change.

    Parameters
    ----------
    target : str
        "module:name", below `skode`.
    fields : str
        The stored names, separated by spaces.
    optional : str
        Those of attributes that an object may lack, such as a cache.
    aliases : dict
        The attribute behind a stored name, where the two differ.
    defaults : dict
        The value of a field in a file that was saved before the field was added.
    """

    def __init__(
        self,
        target: str,
        fields: str = "",
        *,
        optional: str = "",
        aliases: Mapping[str, str] | None = None,
        defaults: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(f"skode.{target}")
        self._fields, self._optional = fields.split(), optional.split()
        self._aliases, self._defaults = dict(aliases or {}), dict(defaults or {})

    @property
    def fields(self) -> list[str]:
        """The stored names of the attributes that every object has."""
        return self._fields

    @property
    def required(self) -> Collection[str]:
        return [name for name in self.fields if name not in self._defaults]

    @property
    def optional(self) -> Collection[str]:
        return [*self._defaults, *self._optional]

    def encode(self, value: Any) -> Fields:
        present = [name for name in self._optional if self._attribute(name) in vars(value)]
        attributes = {name: self._attribute(name) for name in [*self.fields, *present]}
        if unlisted := sorted(set(self._state_of(value)) - set(attributes.values())):
            # It would be lost in silence.
            raise Unstorable(f"the attribute {listing(unlisted)}")
        return {name: getattr(value, attribute) for name, attribute in attributes.items()}

    def decode(self, fields: Fields) -> Any:
        def by_attribute(names: list[str]) -> Fields:
            found = pick(self._defaults | fields, names)
            return {self._attribute(name): part for name, part in found.items()}

        value = self._build(by_attribute(self.fields))
        vars(value).update(by_attribute(self._optional))
        return value

    def _attribute(self, name: str) -> str:
        return self._aliases.get(name, name)

    def _build(self, attributes: Fields) -> Any:
        return self.target(**attributes)

    @abstractmethod
    def _state_of(self, value: Any) -> Iterable[str]:
        """The attributes that the object cannot do without."""


class DataclassCodec(AttributeCodec):
    def _state_of(self, value: Any) -> Iterable[str]:
        return (field.name for field in dataclasses.fields(value))


def pick(fields: Fields, names: Iterable[str]) -> Fields:
    return {name: fields[name] for name in names if name in fields}


def expect(value: Any, cls: type) -> Any:
    """Check a field's type, where a constructor might take another for a size, path or name."""
    if not isinstance(value, cls):
        raise TypeError(f"a {type(value).__name__} stands where a {cls.__name__} belongs")
    return value


def vector(value: Any) -> Any:
    """pandas makes a column of an array of any shape, and may then crash on it."""
    if expect(value, np.ndarray).ndim != 1:
        raise ValueError(f"an array of the shape {value.shape} stands where a column belongs")
    return value
