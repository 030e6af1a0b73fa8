"""Show that long work goes on, where standard error is no terminal and so has no progress bar."""

import contextlib
import sys
import threading
import time
from collections.abc import Iterator

from skode.cli._output import print_note

_FIRST_SECONDS, _MAX_SECONDS = 10.0, 60.0


@contextlib.contextmanager
def log_progress(work: str) -> Iterator[None]:
    """Print a line such as 'Training latent-ode: 30 s so far', at ever longer intervals."""
    if sys.stderr.isatty():
        yield
        return
    started, is_done = time.monotonic(), threading.Event()

    def log() -> None:
        pause = _FIRST_SECONDS
        while not is_done.wait(pause):
            print_note(f"{work}: {time.monotonic() - started:.0f} s so far.")
            pause = min(1.5 * pause, _MAX_SECONDS)

    thread = threading.Thread(target=log, daemon=True)
    thread.start()
    try:
        yield
    finally:
        is_done.set()
        thread.join()
