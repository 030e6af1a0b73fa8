"""What the parser detected in a file, and what it warns of."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class ParseReport:
    """What the steps of parsing found out about a file.

    `facts` are shown by `skode inspect` and in reports. `warnings` are always issued: they name
    the rows that were left out, and the guesses that the file could not confirm.
    """

    facts: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
