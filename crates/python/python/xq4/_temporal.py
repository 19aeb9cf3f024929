"""Dates, times and durations, to and from their lexical forms in XML Schema. The native half calls these."""

import re
from collections.abc import Callable
from datetime import date, datetime, time, timedelta

from xq4._error import Error

_FRACTION = re.compile(r"\.(\d+)")
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)(?:\.(\d+))?S)?")


def _microseconds(fraction: str) -> str:
    return fraction[:6].ljust(6, "0")


def _iso(text: str) -> str:
    """Python 3.10 reads neither `Z` nor a fraction of any length."""
    return _FRACTION.sub(lambda match: "." + _microseconds(match[1]), text.replace("Z", "+00:00"))


def _duration(text: str) -> timedelta:
    match = _DURATION.fullmatch(text)
    if not match:
        raise ValueError(text)
    sign, days, hours, minutes, seconds, fraction = match.groups("0")
    length = timedelta(int(days), int(seconds), int(_microseconds(fraction)), minutes=int(minutes), hours=int(hours))
    return -length if sign else length


_PARSERS: dict[str, Callable[[str], object]] = {
    "xs:dateTime": lambda text: datetime.fromisoformat(_iso(text)),
    "xs:dateTimeStamp": lambda text: datetime.fromisoformat(_iso(text)),
    "xs:date": lambda text: date.fromisoformat(text[:10]),
    "xs:time": lambda text: time.fromisoformat(_iso(text)),
    "xs:dayTimeDuration": _duration,
}


def parse(type_name: str, text: str) -> object:
    """The Python value of a canonical form. A type that Python lacks stays text."""
    try:
        return _PARSERS.get(type_name, str)(text)
    except (ValueError, OverflowError):
        code = "FODT0002" if type_name == "xs:dayTimeDuration" else "FODT0001"
        raise Error(f"the {type_name} `{text}` is outside the range that Python can hold", code) from None


def lexical_form(value: object) -> tuple[str, str] | None:
    """The type's name and the text, if it is a date, a time or a duration."""
    if isinstance(value, datetime):
        return "xs:dateTime", value.isoformat()
    if isinstance(value, date):
        return "xs:date", value.isoformat()
    if isinstance(value, time):
        return "xs:time", value.isoformat()
    if isinstance(value, timedelta):
        sign, length = "-" if value < timedelta() else "", abs(value)
        return "xs:dayTimeDuration", f"{sign}P{length.days}DT{length.seconds}.{length.microseconds:06}S"
    return None
