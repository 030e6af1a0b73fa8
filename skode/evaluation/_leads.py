"""The time from an origin to a forecast, as an axis to average errors along."""

import numpy as np
import pandas as pd

_MAX_LEADS = 48
_UNITS = (("days", "1D"), ("hours", "1h"), ("minutes", "1min"), ("seconds", "1s"))


def binned_leads(lead: pd.Series, per_origin: int) -> tuple[pd.Series, str]:
    """Each lead as a number, and its unit for a label. A forecast has up to `per_origin` rows."""
    lead, unit = as_numbers(lead)
    # Uneven times give each origin other leads, which must be pooled to give a mean.
    n_bins = min(per_origin, _MAX_LEADS)
    if lead.nunique() > n_bins:
        width = lead.max() / n_bins
        lead = lead.groupby(np.ceil(lead / width - 0.1)).transform("mean")
    return lead, unit


def as_numbers(spans: pd.Series) -> tuple[pd.Series, str]:
    """Durations in a unit that suits the longest, and its name."""
    if spans.dtype.kind != "m":
        return spans, ""
    name, length = next((u for u in _UNITS if spans.max() >= 3 * pd.Timedelta(u[1])), _UNITS[-1])
    return spans / pd.Timedelta(length), name
