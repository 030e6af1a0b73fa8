import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from skode import ODERegressor
from skode.features import LagFeatures
from tests.seeds import generator, shifted
from tests.tables import mae, meter


@parametrize_with_checks([ODERegressor(latent_dim=4, hidden_dim=8, max_epochs=1)])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.fixture
def table():
    rng = generator(0)
    X = pd.DataFrame({"x": rng.uniform(-2, 2, 600), "sign": rng.choice(["plus", "minus"], 600)})
    return X, X["x"] * np.where(X["sign"] == "plus", 1, -1)


def test_an_interaction_with_a_category_is_learned_through_holes_and_an_outlier(table):
    X, y = table
    holed_X, holed_y = X[:500].copy(), y[:500].copy()
    holed_X.iloc[::20], holed_y.iloc[1::20], holed_y.iloc[2] = None, np.nan, 1e12
    model = ODERegressor(max_epochs=15, random_state=shifted(0)).fit(holed_X, holed_y)
    assert mae(model.predict(X[500:]), y[500:]) < 0.1
    unknown = pd.DataFrame({"x": [np.nan, 1], "sign": ["plus", "times"]})
    assert np.abs(model.predict(unknown)).max() < 2


def test_the_order_of_rows_and_pickling_change_nothing(table):
    X, y = table
    model, other = (
        ODERegressor(max_epochs=2, random_state=shifted(0)).fit(X[::k], y[::k]) for k in (1, -1)
    )
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(other)).predict(X), model.predict(X))
    mismatched = clone(model).fit(X, y[::-1].to_numpy())
    assert mae(mismatched.predict(X), model.predict(X)) > 0.01


def test_the_thesis_block_works_on_the_inputs_themselves():
    X = generator(0).uniform(size=(300, 5))
    model = ODERegressor.from_paper(lr=0.03, random_state=shifted(0)).fit(X, X[:, 0])
    # A field of 5 -> 5 -> 5 and a readout of 5 -> 1.
    assert sum(p.numel() for p in model.net_.module_.parameters()) == 30 + 30 + 6
    assert model.score(X, X[:, 0]) > 0.9


def test_lag_features_and_a_parallel_grid_search():
    X, y = meter()
    table = X.join(y)
    pipeline = make_pipeline(
        LagFeatures("load"), ODERegressor(max_epochs=1, random_state=shifted(0))
    )
    grid = {"oderegressor__linear_start": [False, True]}
    search = GridSearchCV(pipeline, grid, cv=2, n_jobs=2).fit(table, y)
    assert search.best_score_ == pytest.approx(cross_val_score(pipeline, table, y, cv=2).mean())
    assert search.best_score_ > 0.95
