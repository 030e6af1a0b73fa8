"""The progress of a backtest, on standard error."""

import contextlib
import time
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator

from rich.console import Console
from rich.markup import escape
from rich.progress import Progress

_QUIET_SECONDS = 20


@contextlib.contextmanager
def progress_of(names: Iterable[Hashable], total: int) -> Iterator[Callable[[Hashable, int], None]]:
    """Give a function to tell of a model's finished origins.

    A terminal or a notebook shows a bar per model. A log gets a line now and then.
    """
    console = Console(stderr=True)
    if console.is_terminal or console.is_jupyter:
        with Progress(console=console, transient=True) as progress:
            bars = {name: progress.add_task(escape(str(name)), total=total) for name in names}
            yield lambda name, count: progress.advance(bars[name], count)
        return
    done: Counter[Hashable] = Counter()
    last_line = time.monotonic()

    def log(name: Hashable, count: int) -> None:
        nonlocal last_line
        done[name] += count
        if time.monotonic() - last_line >= _QUIET_SECONDS:
            console.out(f"backtest: {name} has done {done[name]} of {total} origins")
            last_line = time.monotonic()

    yield log
