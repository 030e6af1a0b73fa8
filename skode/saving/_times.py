"""Codecs of times, zones and frequencies, and of arrays of them."""

import datetime
import functools
import re
import zoneinfo
from typing import Any

import numpy as np
import pandas as pd

from skode.saving._codecs import Codec, Unstorable, ValueCodec, constant, expect, vector

# By their classes, which have outlasted several spellings of their aliases.
_OFFSETS = {name: getattr(pd.offsets, name) for name in pd.offsets.__all__}
_SECOND = datetime.timedelta(seconds=1)


def _encode_zone(zone: Any) -> list[str | float]:
    """Its name in the IANA database, or its fixed seconds ahead of UTC."""
    if not isinstance(zone, zoneinfo.ZoneInfo) and zone.utcoffset(None) is not None:
        return [zone.utcoffset(None) / _SECOND]
    # zoneinfo and pytz print the name, and dateutil the file that it read.
    name = re.sub(r"^tzfile\('(?:.*zoneinfo/)?(.*)'\)$", r"\1", str(zone))
    if name not in _zone_names():
        raise Unstorable(f"the time zone {zone!r}")
    return [name]


def _decode_zone(zone: str | float) -> datetime.tzinfo:
    if not isinstance(zone, str):
        return datetime.timezone(float(zone) * _SECOND)
    if zone not in _zone_names():
        raise ValueError(f"the time zone {zone!r} is not known on this machine")
    return zoneinfo.ZoneInfo(zone)


@functools.cache
def _zone_names() -> set[str]:
    return zoneinfo.available_timezones()


def _encode_offset(offset: Any) -> tuple[Any, ...]:
    options = dict(offset.kwds)
    if (calendar := options.pop("calendar", None)) is not None:
        options["holidays"] = list(calendar.holidays)
        if not np.array_equal(np.busdaycalendar(offset.weekmask).weekmask, calendar.weekmask):
            options["weekmask"] = calendar.weekmask.tolist()
    if _OFFSETS.get(type(offset).__name__) is not type(offset):
        raise Unstorable(f"the frequency {offset!r}")
    return type(offset).__name__, offset.n, offset.normalize, options


def _decode_offset(name: str, n: int, normalize: bool, options: dict[str, Any]) -> Any:
    if name not in _OFFSETS:
        raise ValueError(f"the frequency {name!r} is not known")
    return _OFFSETS[name](n=n, normalize=normalize, **options)


def _localized(utc: Any, zone: Any) -> Any:
    """A Timestamp or a DatetimeIndex, from its reading in UTC.

    A zone goes by its name, so that it equals that of the user's tables: pandas 2 makes pytz's.
    """
    if zone is None:
        return utc
    is_named = isinstance(expect(zone, datetime.tzinfo), zoneinfo.ZoneInfo)
    return utc.tz_localize("UTC").tz_convert(zone.key if is_named else zone)


def _encode_timestamp(time: datetime.datetime) -> tuple[Any, ...]:
    return pd.Timestamp(time).to_datetime64(), time.tzinfo


def _decode_timestamp(utc: Any, zone: Any) -> pd.Timestamp:
    return _localized(pd.Timestamp(expect(utc, np.datetime64)), zone)


def _decode_datetime(utc: Any, zone: Any) -> datetime.datetime:
    time = _decode_timestamp(utc, zone)
    return (time if zone is None else time.tz_convert(zone)).to_pydatetime()


def _encode_timestamps(times: Any) -> tuple[Any, ...]:
    return times.to_numpy(f"datetime64[{times.unit}]"), times.tz


def _decode_timestamps(utc: Any, zone: Any) -> Any:
    return _localized(pd.DatetimeIndex(vector(utc)), zone).array


def _decode_periods(ordinals: Any, frequency: Any) -> Any:
    return pd.PeriodIndex.from_ordinals(vector(ordinals), freq=frequency).array


def _in_iso_form(cls: Any) -> ValueCodec:
    return ValueCodec(cls, lambda value: [value.isoformat()], lambda text: cls.fromisoformat(text))


TIMES: dict[str, Codec] = {
    "zone": ValueCodec(datetime.tzinfo, _encode_zone, _decode_zone, covers_subclasses=True),
    "frequency": ValueCodec(
        pd.offsets.BaseOffset, _encode_offset, _decode_offset, covers_subclasses=True
    ),
    "date": _in_iso_form(datetime.date),
    "time": _in_iso_form(datetime.time),
    "datetime": ValueCodec(datetime.datetime, _encode_timestamp, _decode_datetime),
    "timedelta": ValueCodec(
        datetime.timedelta,
        lambda span: (span.days, span.seconds, span.microseconds),
        lambda days, seconds, microseconds: datetime.timedelta(days, seconds, microseconds),
    ),
    "no_time": constant(type(pd.NaT), pd.NaT),
    "timestamp": ValueCodec(pd.Timestamp, _encode_timestamp, _decode_timestamp),
    "timestamps": ValueCodec(pd.arrays.DatetimeArray, _encode_timestamps, _decode_timestamps),
    "duration": ValueCodec(
        pd.Timedelta,
        lambda span: [span.to_timedelta64()],
        lambda length: pd.Timedelta(expect(length, np.timedelta64)),
    ),
    "durations": ValueCodec(
        pd.arrays.TimedeltaArray,
        lambda spans: [spans.to_numpy()],
        lambda lengths: pd.TimedeltaIndex(vector(lengths)).array,
    ),
    "period": ValueCodec(
        pd.Period,
        lambda period: (period.ordinal, period.freq),
        lambda ordinal, frequency: pd.Period(ordinal=ordinal, freq=frequency),
    ),
    "periods": ValueCodec(pd.arrays.PeriodArray, lambda p: (p.asi8, p.freq), _decode_periods),
}
