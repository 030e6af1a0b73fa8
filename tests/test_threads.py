import threading

import pytest

from skode._threads import started, thread_budget, thread_map


@pytest.mark.parametrize("n_threads", [1, 2, 3])
def test_jobs_take_as_many_threads_as_the_budget_and_no_more(n_threads):
    all_running = threading.Barrier(n_threads, timeout=60)

    def job(k):
        all_running.wait()
        return k, {threading.get_ident(), *thread_map(lambda _: threading.get_ident(), range(4))}

    with thread_budget(n_threads):
        order, threads = zip(*thread_map(job, range(12)), strict=True)
    assert order == tuple(range(12))
    assert len(set.union(*threads)) == n_threads


def test_an_error_on_another_thread_reaches_the_caller():
    has_run = threading.Event()

    def fail():
        has_run.set()
        raise KeyError("elsewhere")

    with thread_budget(2), pytest.raises(KeyError, match="elsewhere"), started([fail]):
        has_run.wait(60)
