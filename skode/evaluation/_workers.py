"""What work needs that may run in a thread of another process."""

import contextlib
import threading
from collections.abc import Iterator

from threadpoolctl import threadpool_limits

# A fit seeds torch's generator, of which a process has one, so its threads must take turns.
TURN = threading.RLock()


@contextlib.contextmanager
def on_one_core() -> Iterator[None]:
    """Take this process's turn, and leave the other cores to the other workers."""
    with TURN, threadpool_limits(1):
        yield
