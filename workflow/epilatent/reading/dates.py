"""Calendar dates from text, under each order of day, month and year that the text allows."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import date
from functools import cache

import numpy as np
import pyarrow as pa

from epilatent.reading.cells import Flags, Floats, factorize, matches, substitute

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

_EPOCH = date(1970, 1, 1).toordinal()
_EXCEL_EPOCH = date(1899, 12, 30).toordinal()
# 1990 to 2099. Smaller numbers may be R's days since 1970, or Stata's since 1960.
_EXCEL_SERIALS = range(32_874, 73_051)
_YEARS = range(1900, 2200)

_TIME = (
    r"(?i)(?:T|:|,?\s+(?:at\s+)?)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]\.?m\.?)?"
    r"\s*(?:Z|UTC|GMT)?(?:[-+]\d\d(?::?\d\d)?)?$"
)
_SHAPE = r"\d{1,4}[-/.]\s?\d{1,2}[-/.]\s?\d{1,4}\b.*|\d{4}-\d\d-\d\dT.*"
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_FILLERS = {"st", "nd", "rd", "th", "of", "de", "er"}
_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
    "januar februar marz april mai juni juli august september oktober november dezember",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "januari februari maart april mei juni juli augustus september oktober november december",
)


@dataclass(frozen=True)
class Readings:
    """What each text may mean, in days since 1970."""

    by_order: dict[str, Floats]
    ordered: Flags
    """Written in numbers with the year last or short, so that the order matters."""
    year_may_lead: Flags
    short_year: Flags
    serial: Flags
    month_only: Flags

    @property
    def valid(self) -> Flags:
        return np.any([~np.isnan(days) for days in self.by_order.values()], axis=0)


def looks_like_date(texts: pa.Array) -> Flags:
    """A quick test of shape, to tell a column of dates from a column of names."""
    return matches(
        texts, rf"{_SHAPE}|\d\d?[- ]?[a-zà-ÿ]{{3,9}}[- ]?\d{{2,4}}|[a-z]{{3,9}} \d\d?, \d{{4}}"
    )


def read_dates(texts: pa.Array, epoch: int | None = 1900) -> Readings:
    # With the time of day gone, a million time stamps are a few thousand distinct days.
    days = substitute(substitute(texts, _TIME, ""), r"^(\d{5})[.,]\d+$|^(\d{8})[.,]0$", r"\1\2")
    codes, distinct = factorize(days)
    parsed = np.array([_read(text, epoch) for text in distinct.to_pylist()], dtype=float).reshape(
        -1, 8
    )
    by_order = {order: parsed[codes, i] for i, order in enumerate(ORDERS)}
    return Readings(by_order, *((parsed[:, i] == 1)[codes] for i in range(3, 8)))


def _read(text: str, epoch: int | None) -> tuple[float, ...]:
    """The day under each order, then the flags of `Readings`."""
    serial = int(text) + 1462 * (epoch == 1904) if re.fullmatch(r"[0-9]{5}", text) else 0
    if epoch and serial in _EXCEL_SERIALS:
        return _certain(serial + _EXCEL_EPOCH - _EPOCH, serial=True)
    if re.fullmatch(r"[0-9]{8}", text):
        return _certain(_day(text[:4], text[4:6], text[6:]))
    if found := re.fullmatch(r"([0-9]{1,4})([-/. ]) ?([0-9]{1,2})\2 ?([0-9]{1,4})\.?", text):
        first, separator, second, third = found.groups()
        if len(first) == 4:
            return _certain(_day(first, second, third))
        days = _day(third, second, first), _day(third, first, second), _day(first, second, third)
        short = len(third) == 2
        return *days, True, short and separator == "-" and len(first) == 2, short, False, False
    if found := re.fullmatch(r"([0-9]{4})年([0-9]{1,2})月([0-9]{1,2})日", text):
        return _certain(_day(*found.groups()))
    if found := re.fullmatch(r"([0-9]{4})[-/]([0-9]{2})", text):
        return _certain(_day(found[1], found[2], "1"), month_only=True)
    return _read_with_month_name(text)


def _read_with_month_name(text: str) -> tuple[float, ...]:
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    plain = _WEEKDAY.sub("", plain.casefold())
    if not re.fullmatch(r"[a-z0-9 ,./-]{1,40}", plain):
        return _certain(np.nan)
    words = [word for word in re.findall("[a-z]+", plain) if word not in _FILLERS]
    numbers = re.findall("[0-9]+", plain)
    month = _month(words[0]) if len(words) == 1 else None
    if month and len(numbers) == 1 and len(numbers[0]) == 4:
        return _certain(_day(numbers[0], month, "1"), month_only=True)
    if month and len(numbers) == 2:
        year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        return _certain(_day(year, month, day), short_year=len(year) == 2)
    return _certain(np.nan)


def _certain(
    day: float, *, short_year: bool = False, serial: bool = False, month_only: bool = False
) -> tuple[float, ...]:
    return day, day, day, False, False, short_year, serial, month_only


@cache
def _month(word: str) -> str | None:
    word = {"mrz": "marz", "mrt": "maart"}.get(word, word)
    months = {
        number
        for names in _MONTH_NAMES
        for number, name in enumerate(names.split(), start=1)
        if name.startswith(word)
    }
    return str(months.pop()) if len(word) >= 3 and len(months) == 1 else None


def _day(year: str, month: str, day: str) -> float:
    full_year = int(year)
    if len(year) == 2:
        full_year += 1900 if full_year >= 69 else 2000
    if full_year not in _YEARS or len(day) > 2:
        return np.nan
    try:
        return date(full_year, int(month), int(day)).toordinal() - _EPOCH
    except ValueError:
        return np.nan
