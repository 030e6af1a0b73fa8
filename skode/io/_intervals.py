"""Times that are written as an interval, "start - end"."""

import pandas as pd

from skode.io._parse_report import ParseReport
from skode.io._patterns import BEFORE_CLOCK, DATE, TIME, UNTIL
from skode.io._text import extract, matches

_HEAD_ROWS = 1000
_START = r"(?P<start>.+?)(?: ?\([a-z/]+\))?"
_ENDS = (
    rf"{UNTIL}.*\d.*",
    r"/\d{4}-\d\d-.*",  # ISO 8601
    r"-\d\d?[./]\d\d?[./]\d\d.*",
)
_DATE_THEN_CLOCK = rf"{DATE}{BEFORE_CLOCK}\d\d?(?:[:.h]\d\d(?::\d\d)?)?\D*"  # "13.01.2024 - 10:00"
# After a clock, "-01:00" is the end of an interval or an offset from UTC.
_END_OR_OFFSET = r"(?P<start>.*?(?P<clock>\d\d?[:.]\d\d))-(?P<end>\d\d?[:.]\d\d)"


def interval_starts(text: pd.Series, report: ParseReport) -> pd.Series:
    """The start of each interval, if the column holds intervals."""
    head = text.head(_HEAD_ROWS)
    is_one_time = matches(head, _DATE_THEN_CLOCK).mean() > 0.5
    patterns = [] if is_one_time else [_START + end for end in _ENDS]
    # Unlike an offset, the end changes whenever the start does.
    pairs = extract(head, _END_OR_OFFSET)[["clock", "end"]].dropna().drop_duplicates()
    if len(pairs) > 2 and (pairs.nunique() == len(pairs)).all():
        patterns.append(_END_OR_OFFSET)
    for pattern in patterns:
        if (
            matches(head, pattern).mean() > 0.5
            and matches(extract(head, pattern)["start"], TIME).any()
        ):
            report.facts["Intervals"] = "each is read as its start"
            return extract(text, pattern)["start"].fillna(text).rename(text.name)
    return text
