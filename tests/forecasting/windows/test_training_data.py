import numpy as np
import pandas as pd

from skode.data._schema import Schema
from skode.forecasting.windows._history import ScaledHistory
from skode.forecasting.windows._instances import Instances
from skode.forecasting.windows._params import WindowParams, plan
from skode.forecasting.windows._training_data import TrainingData
from tests.seeds import generator


def history_of(times):
    """Each target is its own time, so an example shows which rows it holds."""
    schema, rows = Schema.fit(pd.DataFrame(index=pd.Index(times, name="t")), times)
    return schema, ScaledHistory.of(rows)


def test_pairs_hold_the_eligible_rows_within_reach():
    _, history = history_of(np.array([0, 1, 2, 3, 9, 10]))
    eligible = np.array([1, 1, 0, 1, 1, 1], bool)
    pairs = Instances.draw(history, eligible, 2, (99, 99), generator(0))
    assert pairs.origins.last_known.tolist() == [0, 1, 2, 9]
    assert pairs.targets.ravel().tolist() == [1, 3, 3, 10]


def test_held_out_rows_are_spread_out_and_never_trained_on():
    schema, history = history_of(np.arange(3000))
    rng = generator(0)
    design = plan(
        WindowParams(horizon=6, linear_start=False), schema, history, np.zeros(0, bool), rng
    ).design
    course = TrainingData.of(design, history, rng)
    training, validation = (set(e.target[~np.isnan(e.target)]) for e in course.examples())
    assert not training & validation
    assert training | validation == set(range(1, 3000))
    assert (np.histogram(list(validation), 5, (0, 3000))[0] > 40).all()
    assert 0.11 < len(validation) / 3000 < 0.14


def test_a_history_is_read_at_its_own_times_and_then_at_its_forecasts():
    _, history = history_of(np.array([0, 1, 2, 3, 7, 8, 10]))
    origins = history.origins(np.array([1, 6]))
    times, count = origins.observation_times(span=8, limit=4)
    assert (times.tolist(), count.tolist()) == ([[0, 1, 1, 1], [3, 7, 8, 10]], [2, 4])
    assert origins.observation_times(span=8, limit=2)[0][1].tolist() == [7, 10]
    rolled = origins.advanced(np.zeros((2, 2, 1)), spacing=2)
    assert rolled.observation_times(span=7, limit=5)[0][1].tolist() == [8, 10, 12, 14, 14]
