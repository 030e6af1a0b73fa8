import numpy as np
import pytest

from benchmarks.papers import thesis_features
from benchmarks.papers.convergence import converged, late_gain
from benchmarks.papers.runner import Runner, Setup
from benchmarks.papers.simulated import write_tables
from benchmarks.tasks import Task, load_task


def test_a_run_resumes_after_an_interruption(tmp_path):
    calls = []

    def square(_, number):
        calls.append(number)
        if len(calls) == 2:
            raise KeyboardInterrupt
        return {"square": np.array([number**2])}

    runner, cases = Runner(Setup(tmp_path), tmp_path), [(1,), (2,), (3,)]
    with pytest.raises(KeyboardInterrupt):
        runner.run(square, cases)
    results = runner.run(square, cases)
    assert [result["square"] for result in results.values()] == [[1], [4], [9]]
    assert runner.run(square, cases) == results
    assert calls == [1, 2, 2, 3]


def test_a_run_has_converged_if_its_last_fifth_gained_little():
    falling, flat = [9, 7, 5, 4, 3], [9, 4, 5, 6, 3.96]
    assert (late_gain(falling), late_gain(flat)) == pytest.approx((0.25, 0.01))
    assert converged([{"losses": falling}, {"losses": flat}, {}]) == "1 of 2"


@pytest.mark.parametrize(("name", "count", "lead"), [("wind", 26, 2), ("office", 23, 1)])
def test_the_thesis_features_are_as_many_as_its_own_and_know_no_later_target(
    name, count, lead, tmp_path
):
    write_tables(tmp_path)
    task, build = load_task(tmp_path, name), thesis_features.FEATURES[name]
    changed = task.y + (np.arange(len(task.y)) >= 300)
    before, after = build(task), build(Task(task.X, changed, changed, task.first))
    assert before.shape[1] == count
    assert ((before - after).abs() > 1e-9).any(axis=1).argmax() == 300 + lead
