import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

from skode import plot_explanation

MONTHS = pd.period_range("2024-01", periods=3, freq="M")
PARTS = pd.DataFrame({"level": 10.0, "recent": [3, 2, 1], "holidays": 0, "$x": [0, -4, 0]}, MONTHS)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def panels(parts):
    figure = plot_explanation(parts)
    figure.canvas.draw()
    first, *others = figure.axes
    return first, {axes.texts[0].get_text(): axes for axes in others}


def test_the_forecast_is_the_sum_and_each_part_has_a_panel_of_the_same_scale():
    first, others = panels(pd.concat({"north": PARTS[::-1]}))
    assert first.lines[0].get_ydata().tolist() == [13, 8, 11]
    assert list(others) == ["recent", "$x"]
    scales = [np.ptp(axes.get_ylim()) / axes.bbox.height for axes in others.values()]
    assert scales[0] == pytest.approx(scales[1], rel=0.01)


def test_the_smallest_of_many_parts_are_summed_and_a_level_alone_has_one_panel():
    parts = pd.DataFrame([np.arange(12.0)])
    _, others = panels(parts)
    assert list(others) == [*map(str, range(5, 12)), "4 others"]
    assert others["4 others"].lines[0].get_ydata().tolist() == [1 + 2 + 3 + 4]
    assert panels(parts[[0]])[1] == {}


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        (pd.concat({"a": PARTS, "b": PARTS}), r"several series.*parts.loc\['a'\]"),
        (pd.concat({"up": PARTS, "down": PARTS}, axis=1), r"several targets.*parts\['up'\]"),
        (PARTS[:0], "nothing to draw"),
        (PARTS["level"], "Pass the frame"),
    ],
)
def test_what_cannot_be_drawn_says_what_to_pass(parts, message):
    with pytest.raises((ValueError, TypeError), match=message):
        plot_explanation(parts)
