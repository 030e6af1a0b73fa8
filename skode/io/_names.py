"""Names as a user types them."""

import difflib
import unicodedata
from collections.abc import Hashable, Iterable

from skode._checks import listing


def find_name(name: Hashable, names: Iterable[str], kind: str = "column") -> str:
    """The one of the names that was meant, in any letter case."""
    known = list(names)
    if str(name) in known:
        return str(name)
    alike = [other for other in known if folded(other) == folded(name)]
    if len(alike) == 1:
        return alike[0]
    by_fold = {folded(other): other for other in known}
    nearest = alike or [by_fold[k] for k in difflib.get_close_matches(folded(name), by_fold, 1)]
    hint = f"Did you mean {' or '.join(map(repr, nearest))}?"
    raise ValueError(
        f"There is no {kind} {name!r}. {hint if nearest else f'The {kind}s are {listing(known)}.'}"
    )


def folded(name: Hashable) -> str:
    return unicodedata.normalize("NFC", " ".join(str(name).split())).casefold()
