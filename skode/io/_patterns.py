"""How times and numbers are written. The patterns are RE2's, and ignore case."""

from skode.io._month_names import MONTH, WEEKDAY

# Unambiguous time zone abbreviations, as hours east of UTC.
ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3}
ZONES |= {"EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AEST": 10, "AEDT": 11}

_DAY, _YEAR = r"\d\d?(?:st|nd|rd|th|er|º)?", r"(?:\d{4}|\d\d)"
_COMPACT = r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])"
_BETWEEN = r"(?:[-/ ]| del? )"
_DATES = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?",
    rf"\d\d?[-/.]\d\d?[-/.]{_YEAR}",
    r"\d\d?\. \d\d?\. \d{4}",
    rf"{_DAY}\.?{_BETWEEN}?{MONTH}{_BETWEEN}?{_YEAR}",
    rf"{MONTH}(?:[-/ ]{_DAY},?[-/ ]{_YEAR}|{_BETWEEN}\d{{4}})",
    rf"\d{{4}}[-/ ]{MONTH}(?:[-/ ]\d\d?)?",
    r"(?:0[1-9]|1[0-2])[-/]\d{4}",
    r"\d{4}[-/](?:0[1-9]|1[0-2])",
    _COMPACT,
)
DATE = rf"(?:{WEEKDAY},? +)?(?P<date>{'|'.join(_DATES)})"
CLOCK = (
    r"(?P<hour>[012]?\d)(?:[:.h]?(?P<minute>[0-5]\d)(?:[:.]?(?P<second>[0-5]\d)"
    r"(?:[.,](?P<fraction>\d{1,9}))?)?)? ?(?:(?P<meridiem>[ap])\.?m\.?|uhr|uur|h)?"
    rf" ?(?P<zone>{'|'.join(ZONES)})?"
    r" ?(?:(?P<sign>[-+])(?P<offset_hours>[01]?\d):?(?P<offset_minutes>[0-5]\d)?)?"
)
# The rest of a time of day, valid or not. A comma may only start the fraction of a second.
_TAIL = r"[^,;|\t]*(?::\d\d,\d+[^,;|\t]*)?"
BEFORE_CLOCK = r"(?:,? +(?:(?:-|at|um|à|om|alle|a las|às|klo?\.?) +)?|[T_:])"
TIMESTAMP = rf"{DATE}(?:{BEFORE_CLOCK}(?P<clock>\d{_TAIL}))?"
# Only a compact date needs no separator before its time. In others the year's end would be unclear.
COMPACT_TIMESTAMP = rf"(?P<date>{_COMPACT})-?(?P<clock>[012]\d(?:[0-5]\d){{0,2}})"
# Between the start and the end of an interval.
UNTIL = r"(?: +(?:-|to|bis|au?|à|al|tot|till?) +| *[\x{2013}\x{2014}~] *)"
TIME = rf"(?:{TIMESTAMP}|{COMPACT_TIMESTAMP})(?:(?:{UNTIL}|/\d{{4}}-)[^,;|\t]+)?"
TIME_OF_DAY = rf"[012]?\d(?::[0-5]\d{_TAIL}| ?[ap]\.?m\.?)"
TIME_WORD = r".*(?:time|dat[eu]|zeit|fecha|hora|heure|hour|stunde|tijd).*|day|data|ora|tid|hr|hh"


def number(decimal: str) -> str:
    """A number's pattern. The other mark (also in lakhs), a space or ' may separate thousands."""
    mark, other = ("[.]", ",") if decimal == "." else (",", "[.]")
    grouped = rf"[1-9]\d{{0,2}}(?:(?:{other}\d\d)*(?:{other}\d{{3}})+|(?:[ '\x{{2019}}]\d{{3}})+)"
    return rf"[-+]?(?:(?:(?:\d+|{grouped})(?:{mark}\d*)?|{mark}\d+)(?:e[-+]?\d+)?|inf(?:inity)?)"


NUMBER = f"{number('.')}|{number(',')}"
