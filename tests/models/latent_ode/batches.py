"""The network of an estimator, as it meets its first batch."""

import pytest
from skorch.callbacks import Callback

from skode import LatentODERegressor, as_regressor
from tests.seeds import shifted


class _Caught(Exception):
    pass


class CatchFirstBatch(Callback):
    def on_batch_begin(self, net, batch=None, **_):
        raise _Caught(net.module_, net.criterion_, batch)


def first_batch(X, y, estimator=LatentODERegressor, **parameters):
    """The untrained module, its criterion and a batch."""
    odd_sizes = {"horizon": 14, "latent_dim": 5, "hidden_dim": 11, "batch_size": 37}
    model = estimator(
        callbacks=[CatchFirstBatch()], random_state=shifted(0), **odd_sizes | parameters
    )
    with pytest.raises(_Caught) as caught:
        (model if estimator is LatentODERegressor else as_regressor(model)).fit(X, y)
    return caught.value.args
