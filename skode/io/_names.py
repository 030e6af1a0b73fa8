"""Match a name that a user typed, ignoring letter case and extra spaces."""

import difflib
import unicodedata
from collections.abc import Hashable, Iterable

from skode._checks import listing


def find_name(name: Hashable, names: Iterable[str], kind: str = "column") -> str:
    """The one of `names` that matches. If none does, the error suggests the nearest."""
    known = list(names)
    if str(name) in known:
        return str(name)
    alike = [other for other in known if fold_name(other) == fold_name(name)]
    if len(alike) == 1:
        return alike[0]
    by_fold = {fold_name(other): other for other in known}
    nearest = alike or [by_fold[k] for k in difflib.get_close_matches(fold_name(name), by_fold, 1)]
    hint = f"Did you mean {' or '.join(map(repr, nearest))}?"
    raise ValueError(
        f"There is no {kind} {name!r}. {hint if nearest else f'The {kind}s are {listing(known)}.'}"
    )


def fold_name(name: Hashable) -> str:
    return unicodedata.normalize("NFC", " ".join(str(name).split())).casefold()
