import numpy as np
import pandas as pd

from skode.data._schema import Schema
from skode.forecasting.windows._history import SeriesHistory
from skode.forecasting.windows._instances import Instances
from skode.forecasting.windows._params import WindowParams
from skode.forecasting.windows._selection import select_spec
from skode.forecasting.windows._training_data import TrainingData
from tests.seeds import generator


def history_of(times):
    """Each target is its own time, so a window shows which rows it holds."""
    schema, rows = Schema.fit(pd.DataFrame(index=pd.Index(times, name="t")), times)
    return schema, SeriesHistory.of(rows)


def test_instances_hold_the_eligible_rows_up_to_the_longest_lead():
    _, history = history_of(np.array([0, 1, 2, 3, 9, 10]))
    eligible = np.array([1, 1, 0, 1, 1, 1], bool)
    instances = Instances.sample(history, 2, (99, 99), generator(0), eligible)
    assert instances.origins.last_known.tolist() == [0, 1, 2, 9]
    assert instances.targets.ravel().tolist() == [1, 3, 3, 10]


def test_held_out_rows_are_spread_out_and_never_trained_on():
    schema, history = history_of(np.arange(3000))
    rng = generator(0)
    params = WindowParams(horizon=6, linear_start=False)
    spec, _ = select_spec(params, schema, history, np.zeros(0, bool), rng)
    data = TrainingData.of(spec, history, rng)
    training, validation = (set(target[~np.isnan(target)]) for _, target in data.windows())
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
