"""What was found in a file, and what was done about it."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Account:
    """Each step of reading adds to it.

    `facts` are shown to whoever asks. `cautions` are told unasked: they name what was left out, and
    the guesses that the file could not confirm.
    """

    facts: dict[str, str] = field(default_factory=dict)
    cautions: list[str] = field(default_factory=list)
