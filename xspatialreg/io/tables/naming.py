"""What the name of a column or a station says, in the spellings of weather and water services."""

import re
import unicodedata

from xspatialreg.grid.cf_roles import is_named

_LABEL = re.compile(
    r"(station|site|stn|location|point|sample)s?[_ .]?(id|name|code|no)?|id|name"
    r"|(.* )?(station|site|gauge|gage|buoy|climate|src|wmo)[_ .]?(id|nr|no|num|number|abbr)"
    r"|sta?id|gauge|gage|wban(no)?|usaf|wmo|num_poste|poste|indicativo|estaci[oó]n|esta[cç][aã]o"
    r"|stations?(name|nummer|namn|navn)|nome?|codigo( estacao)?"
)
_PARAMETER = re.compile(
    r"(param(eter)?|var(iable)?|element|pollutant|data_?type|quantity|measure(ment)?|species)"
    r"([_ .]?(name|code|id|type))?"
)
_DATE_WORDS = re.compile(
    r"(\w+[ _./])*(date?s?|datum|fecha|dato|(date_?)?time(_?stamp)?|zeit(stempel)?)([ _./]\w+)*"
    r"|data|valid|yyyy|yearmoda|ymdh?|(yyyy|aaaa|jjjj)[-/]?(mm|ddd)([-/]?(dd|jj|tt))?(hh(mm|mn)?)?"
)
# For each part of a date: names that mean nothing else, and names that may also be measurements.
PARTS = {
    "year": ("year|yr|yyyy|jahr|jaar|ann[eé]e|anno?|a[nñ]o|aaaa|[aå]r", "yy"),
    "month": ("month|mon|monat|maand|mois|m[eê]s|mese|mnth", "mo|mm|m"),
    "day": ("day|dy|tag|dag|jour|d[ií]a|giorno", "dd|da|d|jj"),
    "doy": ("doy|yday|jday|day[_ ]?of[_ ]?year|julian[_ ]?day", "ddd|jul"),
    "week": ("(iso[_ ]?)?week([_ ]?(of[_ ]?year|no|number))?|woche|kw|semaine|semana", "wk|ww"),
    "hour": ("hour|stunde|uur|heure|hora", "hr|hh|h"),
    "minute": ("minute|minuto", "min|mm|mn|mi"),
    "second": ("second", "sec|ss"),
}
_CLOCK = re.compile(
    rf"(\w+[_ ])?(time|tid|zeit|uhrzeit|ora|hh:?mm(:?ss)?|hrmn|{'|'.join(PARTS['hour'])})"
    r"([_ ]?(utc|gmt|lst|local|ending|of[_ ]?day))?"
)


def is_label(name: str) -> bool:
    """Tell whether a column's name says that it identifies sites."""
    return _LABEL.fullmatch(name.lower()) is not None


def is_parameter(name: str) -> bool:
    """Tell whether a column's name says that it tells which quantity each row holds."""
    return _PARAMETER.fullmatch(name.lower()) is not None


def is_date_name(name: str) -> bool:
    """Tell whether a column's name says that it holds stamps. Plain t may be a temperature."""
    name = name.lower()
    return (is_named(name, "T") and name != "t") or _DATE_WORDS.fullmatch(name) is not None


def is_clock_name(name: str) -> bool:
    """Tell whether a column's name could be that of a time of day."""
    return _CLOCK.fullmatch(name.lower()) is not None


def loosely(name: str) -> str:
    """Normalise a station's name for matching, despite variants such as 007, X260 and de.bilt."""
    name = unicodedata.normalize("NFKC", name)
    number = re.fullmatch(r"X?0*(\d+)(\.0)?", name)
    return number[1] if number else re.sub(r"[\s._-]+", " ", name).strip().casefold()


def twin_rank(name: str) -> int:
    """Rank two spellings of one stamp: UTC before local time, a period's start before its end."""
    words = set(re.split(r"[\W_]+", name.lower()))
    if not is_date_name(name):
        return 0
    is_first = words & {"utc", "gmt", "start", "begin", "beginn", "from", "von"}
    return (
        -1 if is_first else 1 if words & {"lst", "local", "woz", "end", "ende", "to", "bis"} else 0
    )
