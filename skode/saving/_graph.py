"""From a model to a flat list of objects and a set of arrays, and back.

A value is a JSON literal, a list of values, `{"array": name}` or `{"object": position}`. An object
is `{"kind": name, "fields": {name: value}}`. What a model holds twice is stored once.
"""

import math
from typing import Any

import numpy as np

from skode._checks import listing
from skode.saving._codecs import Unstorable
from skode.saving._table import KINDS

_MAX_DEPTH = 100
# Written out in full, a model may be this many times its file. Real ones stay below ten.
_MAX_EXPANSION = 100
_VALUE_SIZE = 16


class Writer:
    def __init__(self) -> None:
        self.objects: list[dict[str, Any]] = []
        self.arrays: dict[str, np.ndarray] = {}
        self._kinds = {codec.target: name for name, codec in KINDS.items() if codec.is_imported}
        # By id. Each value is kept beside its reference, so that no other can take that id.
        self._written: dict[int, tuple[Any, dict[str, Any]]] = {}

    def write(self, value: Any, place: str) -> Any:
        """`place` says where in the model the value is, for a message."""
        if _is_literal(value):
            return value
        if type(value) is list:
            return [self.write(item, place) for item in value]
        if id(value) not in self._written:
            is_array = type(value) is np.ndarray and value.dtype.kind in "biuf"
            reference = self._array(value) if is_array else self._object(value, place)
            self._written[id(value)] = value, reference
        return self._written[id(value)][1]

    def _array(self, array: np.ndarray) -> dict[str, Any]:
        name = str(len(self.arrays))
        self.arrays[name] = np.asarray(array, order="C")
        # The layout decides the order of a product's sums, and so its last digits.
        by_column = array.ndim > 1 and np.isfortran(np.empty_like(array))
        return {"array": name, "order": "F"} if by_column else {"array": name}

    def _object(self, value: Any, place: str) -> dict[str, Any]:
        try:
            name = self._kind_of(value)
            fields = KINDS[name].encode(value)
        except Unstorable as error:
            raise TypeError(
                f"{place} holds {error}, which a file without code cannot store. Use pickle for "
                "this model, and open such a file only if you trust it."
            ) from None
        is_named = KINDS[name].has_named_fields
        written = {
            field: self.write(part, f"{place}.{field}" if is_named else place)
            for field, part in fields.items()
        }
        self.objects.append({"kind": name, "fields": written})
        return {"object": len(self.objects) - 1}

    def _kind_of(self, value: Any) -> str:
        """A subclass of one of ours has no kind, since it may bring code of its own."""
        if type(value) in self._kinds:
            return self._kinds[type(value)]
        for name, codec in KINDS.items():
            if codec.covers_subclasses and isinstance(value, codec.target):
                return name
        raise Unstorable(getattr(value, "__name__", f"an object of type {type(value).__name__}"))


class Reader:
    """Builds only the kinds in the table, and no more of them than the size of the file warrants.

    A few objects that each refer twice to the one before would take forever to copy or to print.
    So every reference costs as much as what it refers to.
    """

    def __init__(self, objects: list[Any], arrays: dict[str, np.ndarray], file_size: int) -> None:
        self._objects, self._arrays = objects, arrays
        self._spent, self._budget = 0, _MAX_EXPANSION * file_size
        self._built: dict[int, tuple[Any, int]] = {}  # each with its cost

    @property
    def built(self) -> list[Any]:
        """Every object so far, each after its parts."""
        return [value for value, _ in self._built.values()]

    def read(self, value: Any, depth: int = 0) -> Any:
        if depth > _MAX_DEPTH:
            raise ValueError(f"its objects are nested more than {_MAX_DEPTH} deep")
        self._spend(_VALUE_SIZE + (len(value) if isinstance(value, str) else 0))
        match value:
            case list():
                return [self.read(item, depth + 1) for item in value]
            case {"array": str(name)} if name in self._arrays:
                return self._array(self._arrays[name], by_column=value.get("order") == "F")
            case {"object": int(position)} if 0 <= position < len(self._objects):
                return self._object(position, depth)
            case dict():
                raise ValueError(f"{value} refers to nothing")
        return value

    def _array(self, array: np.ndarray, *, by_column: bool) -> np.ndarray:
        # An array with no columns takes no room in the file, however many rows it claims.
        self._spend(max(array.nbytes, math.prod(max(length, 1) for length in array.shape)))
        return array.copy("F" if by_column else "C")

    def _object(self, position: int, depth: int) -> Any:
        if position in self._built:
            self._spend(self._built[position][1])
        else:
            before = self._spent
            built = self._build(self._objects[position], depth)
            self._built[position] = built, self._spent - before
        return self._built[position][0]

    def _build(self, entry: dict[str, Any], depth: int) -> Any:
        name, fields = entry["kind"], entry["fields"]
        if name not in KINDS:
            raise ValueError(f"the kind {name!r} is not known")
        codec = KINDS[name]
        if unknown := sorted(set(fields) - {*codec.required, *codec.optional}):
            raise ValueError(f"a {name} has no field {listing(unknown)}")
        if missing := sorted(set(codec.required) - set(fields)):
            raise ValueError(f"a {name} lacks {listing(missing)}")
        return codec.decode({field: self.read(part, depth + 1) for field, part in fields.items()})

    def _spend(self, size: int) -> None:
        self._spent += size
        if self._spent > self._budget:
            raise ValueError(f"it unfolds to more than {_MAX_EXPANSION} times its size")


def _is_literal(value: Any) -> bool:
    if type(value) is float:
        return math.isfinite(value)
    return value is None or type(value) in (bool, int, str)
