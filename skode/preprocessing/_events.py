"""Calendar events that no Fourier term describes. Each maps days since 1970 to flags."""

from collections.abc import Callable

import numpy as np

from skode.preprocessing._holidays import is_holiday, is_weekend, is_workday


def _month_edges(days: np.ndarray, country: str | None) -> list[np.ndarray]:
    """The first and the last day, the first and the last workday, and the days near each end."""
    since, until = _days_in_period(days, "M")
    offsets = np.arange(1, 5)
    later, earlier = (is_workday(days[..., None] + sign * offsets, country) for sign in (1, -1))
    is_open = is_workday(days, country)
    is_first = is_open & (since < 5) & ~(earlier & (offsets <= since[..., None])).any(-1)
    is_last = is_open & (until < 5) & ~(later & (offsets <= until[..., None])).any(-1)
    return [since == 0, until == 0, is_first, is_last, since < 4, until < 4]


def _year_turn(days: np.ndarray, country: str | None) -> list[np.ndarray]:
    """17 to 23 December, 24 to 26, the rest, its last day, 1 January, and the next five days."""
    since, until = _days_in_period(days, "Y")
    december = [(until >= low) & (until <= high) for low, high in ((8, 14), (5, 7), (0, 4), (0, 0))]
    return [*december, since == 0, (since >= 1) & (since <= 5)]


def _holidays(days: np.ndarray, country: str | None) -> list[np.ndarray]:
    """A holiday that takes a workday away, any holiday, its eve, and the day after it."""
    if country is None:
        return []
    today, tomorrow, yesterday = (is_holiday(days + shift, country) for shift in (0, 1, -1))
    return [today & ~is_weekend(days, country), today, tomorrow & ~today, yesterday & ~today]


EVENTS: dict[str, Callable[[np.ndarray, str | None], list[np.ndarray]]] = {
    "holidays": _holidays,
    "month_edges": _month_edges,
    "year_turn": _year_turn,
}


def _days_in_period(days: np.ndarray, unit: str) -> tuple[np.ndarray, np.ndarray]:
    """The days since the first of each day's month or year, and those until its last."""
    period = days.astype("datetime64[D]").astype(f"datetime64[{unit}]")
    first, following = (p.astype("datetime64[D]").astype(np.int64) for p in (period, period + 1))
    return days - first, following - 1 - days
