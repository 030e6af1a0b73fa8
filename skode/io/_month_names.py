"""The names of months and weekdays in the main European languages."""

_ENGLISH = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# By month, the names that are not an English abbreviation followed by letters from a to z.
_OTHERS = (
    "jänner jän enero ene gennaio gen styczeń stycznia sty tammikuu leden ledna январь января янв",
    "février févr fév fevrier fevr fevereiro fev luty lutego lut helmikuu únor února "
    "февраль февраля февр фев",
    "märz mär mrz maerz maart mrt março maaliskuu březen března март марта мар",
    "avril avr abril abr kwiecień kwietnia kwi huhtikuu duben dubna апрель апреля апр",
    "mai maio maggio mag mei maj maja toukokuu květen května май мая",
    "juin giugno giu czerwiec czerwca cze kesäkuu červen června июнь июня июн",
    "juillet juil luglio lug lipiec lipca lip heinäkuu červenec července июль июля июл",
    "août aoû aout agosto ago sierpień sierpnia sie elokuu srpen srpna август августа авг",
    "settembre setembro setiembre set wrzesień września wrz syyskuu září "
    "сентябрь сентября сент сен",
    "oktober okt ottobre ott outubro out październik października paź lokakuu říjen října "
    "октябрь октября окт",
    "listopad listopada listopadu lis marraskuu ноябрь ноября нояб ноя",
    "dezember dezembro dez décembre déc diciembre dicembre dic desember des grudzień grudnia gru "
    "joulukuu prosinec prosince декабрь декабря дек",
)
_TO_ENGLISH = {
    name: english
    for english, names in zip(_ENGLISH, _OTHERS, strict=True)
    for word in names.split()
    for name in ([word, f"{word}ta"] if word.endswith("kuu") else [word])
}

MONTH = rf"(?:(?:{'|'.join(_ENGLISH)})[a-z]*|{'|'.join(_TO_ENGLISH)})\.?"
WEEKDAY = (
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|mo|di|mi|do|fr|sa|so|ma|wo|vr|za|zo"
    r"|[a-zåøö]{2,7}(?:tag|dag)|mittwoch|[a-z]{3,6}d[iì]|dimanche|[a-zç]{5,7}-feira"
    r"|lunes|martes|miércoles|jueves|viernes|s[aá]ba[dt]o|domingo|domenica"
    r"|lun|mar|mer|mié|jeu|jue|gio|ven|vie|sam|s[aá]b|dim|dom)\.?"
)


def in_english(name: str) -> str:
    """The three letters of a month's name, which is in lower case."""
    return _TO_ENGLISH.get(name, name[:3])


def month_number(name: str) -> int:
    """From 1 to 12, for a name that `MONTH` matches."""
    return _ENGLISH.index(in_english(name.lower().rstrip("."))) + 1
