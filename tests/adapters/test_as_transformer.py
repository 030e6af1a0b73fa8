import pandas as pd
import pytest
from sklearn.impute import SimpleImputer
from sktime.forecasting.naive import NaiveForecaster

from skode import NeRTImputer, as_transformer
from tests.tables import holed, quick_nert, sensors, thinned


@pytest.mark.parametrize("is_panel", [False, True])
def test_it_fills_as_the_imputer_does(is_panel):
    table = holed(thinned(sensors(days=5), sensors(days=5))[0])
    table = pd.concat({"x": table, "y": 2 * table[:50]}, names=["id", "t"]) if is_panel else table
    imputer = quick_nert(NeRTImputer)
    pd.testing.assert_frame_equal(
        as_transformer(imputer).fit_transform(table), imputer.fit_transform(table)
    )


def test_it_feeds_a_forecaster():
    y = sensors()["a"]
    pipeline = as_transformer(quick_nert(NeRTImputer, causal=True)) * NaiveForecaster()
    forecast = pipeline.fit(y.mask(y.index == y.index[-1]), fh=1).predict()
    assert forecast.item() == pytest.approx(y.iloc[-1], abs=0.5)


def test_another_imputer_is_refused():
    with pytest.raises(TypeError, match="needs a NeRTImputer"):
        as_transformer(SimpleImputer())
