"""The progress of a backtest, on standard error."""

import contextlib
import time
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator

from rich.console import Console
from rich.markup import escape
from rich.progress import Progress

_LOG_EVERY_SECONDS = 20

# A callback that takes a model's name and the number of its origins that have just been forecast.
OnProgress = Callable[[Hashable, int], None]


@contextlib.contextmanager
def show_progress(names: Iterable[Hashable], n_origins: int) -> Iterator[OnProgress]:
    """Show a bar per model in a terminal or a notebook, and elsewhere log an occasional line."""
    console = Console(stderr=True)
    if console.is_terminal or console.is_jupyter:
        with Progress(console=console, transient=True) as progress:
            bars = {name: progress.add_task(escape(str(name)), total=n_origins) for name in names}
            yield lambda name, count: progress.advance(bars[name], count)
        return
    done: Counter[Hashable] = Counter()
    last_line = time.monotonic()

    def log(name: Hashable, count: int) -> None:
        nonlocal last_line
        done[name] += count
        if time.monotonic() - last_line >= _LOG_EVERY_SECONDS:
            console.out(f"backtest: {name} has done {done[name]} of {n_origins} origins")
            last_line = time.monotonic()

    yield log
