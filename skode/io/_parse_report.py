"""What the parser detected in a file, and what it warns of."""

from dataclasses import dataclass, field

import pandas as pd

from skode.io._options import option


@dataclass(frozen=True)
class ParseReport:
    """What the steps of parsing found out about a file.

    `facts` are shown by `skode inspect` and in reports. `warnings` are always issued: they name
    the rows that were left out, and the guesses that the file could not confirm.
    """

    facts: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def leave_out(self, rows: pd.DataFrame, reason: str, option_name: str | None) -> None:
        """Record rows that are not data, and the option that would keep them."""
        if rows.empty:
            return
        first, last = rows.index[[0, -1]]
        where = f"row {first}" if first == last else f"{len(rows)} rows from {first} to {last}"
        start = " ".join(" ".join(map(str, rows.iloc[0].dropna())).split())[:40]
        self.facts[f"Left out {reason}"] = f"{where} ({start!r})"
        remedy = f" If that is wrong, set {option(option_name)}." if option_name else ""
        self.warnings.append(f"Left out {reason}: {where} ({start!r}).{remedy}")
