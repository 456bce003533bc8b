"""What a column's values mean as dates or day numbers. Arrays are as in `interpret`."""

import numpy as np

from epilatent.config.section import choice
from epilatent.reading.cells import Flags
from epilatent.reading.column import Column
from epilatent.reading.dates import ORDERS
from epilatent.reading.fixes import Advice
from epilatent.reading.interpret import Interpreter, Parsed, advise, unless_broken
from epilatent.reading.problems import quote
from epilatent.text import listing


def days(
    reader: Interpreter, columns: list[Column], present: list[Flags]
) -> tuple[list[Parsed], bool]:
    pairs = list(zip(columns, present, strict=True))
    lead = 0
    for column, used in pairs:
        # Numbers such as 20240131 and Excel's 45322 are dates.
        lead += int(column.counts[used & column.dates.valid].sum())
        lead -= int(column.counts[used & column.is_number & ~column.dates.valid].sum())
    is_date = lead > 0
    if is_date:
        results = dates(reader, columns, present, allow_months=False, numbers_apart=True)
    else:
        results = [
            reader.numbers(column, used & ~column.dates.valid, integer=True)
            for column, used in pairs
        ]
    names = " and ".join(quote(column.name) for column in columns)
    for (column, used), parsed in zip(pairs, results, strict=True):
        if is_date:
            odd, what = column.is_number & ~column.dates.valid, "a day number among dates"
        else:
            odd, what = column.dates.valid, "a date among day numbers"
        parsed.reject(odd & used, f"{what}; use only dates, or only day numbers, in {names}.")
    return results, is_date


def dates(
    reader: Interpreter,
    columns: list[Column],
    present: list[Flags],
    *,
    allow_months: bool,
    numbers_apart: bool = False,
) -> list[Parsed]:
    orders = _date_orders(reader, columns)
    results = []
    for column, used in zip(columns, present, strict=True):
        readings = column.dates
        read = np.array([readings.by_order[order] for order in orders])
        parsed, sound = unless_broken(column, read[0])
        invalid = used & sound & ~readings.valid & ~(column.is_number & numbers_apart)
        if invalid.any():
            parsed.reject(
                invalid, advise(column, invalid, "not a date such as 2024-01-31", "a date")
            )
        unfit = used & readings.valid & np.isnan(read).all(axis=0)
        parsed.reject(
            unfit,
            f"not a date with the {ORDERS[orders[0]]}, the order in which this file is read; "
            "write all dates in one order.",
        )
        if (doubtful := used & readings.valid & ~unfit & (read != read[0]).any(axis=0)).any():
            meanings = listing(f"{order} is {ORDERS[order]}" for order in orders)
            message = f"the dates do not show their order; {meanings}."
            parsed.reject(doubtful, Advice(message, date_order=choice(*orders)))
        if not allow_months:
            parsed.reject(used & readings.month_only, "the day of the month is needed; add it.")
        _reject_half_converted(reader, column, used, parsed)
        _note_dates(reader, column, used & ~np.isnan(parsed.values), orders)
        results.append(parsed)
    return results


def _date_orders(reader: Interpreter, columns: list[Column]) -> list[str]:
    """The order that is set, or else those that fit the most cells."""
    if reader.fixes.read.date_order:
        return [reader.fixes.read.date_order]
    orders = ["dmy", "mdy"]
    if any((column.dates.year_may_lead & ~column.missing).any() for column in columns):
        orders.append("ymd")
    fits = {
        order: sum(
            column.counts[~np.isnan(column.dates.by_order[order]) & ~column.missing].sum()
            for column in columns
        )
        for order in orders
    }
    return [order for order in orders if fits[order] == max(fits.values())]


def _reject_half_converted(
    reader: Interpreter, column: Column, used: Flags, parsed: Parsed
) -> None:
    """A spreadsheet set to the other order swaps the dates it can, and leaves the rest text."""
    readings = column.dates
    stored = used & column.typed & ~column.recoded & ~np.isnan(parsed.values)
    text = used & ~column.typed & readings.ordered & readings.valid
    if reader.fixes.read.date_order or not (stored.any() and text.any()):
        return
    dates = parsed.values[stored].astype(np.int64).astype("datetime64[D]")
    swappable = ((dates - dates.astype("datetime64[M]")).astype(int) < 12).all()
    if swappable and np.isnan(readings.by_order["dmy"] + readings.by_order["mdy"])[text].all():
        parsed.reject(
            stored,
            "only dates with a day up to 12 are stored as dates and the others as text, so the "
            "spreadsheet has probably swapped their day and month. Import the original again; "
            f"or if they are right, set `{reader.fixes.setting}.date_order` for the text.",
        )


def _note_dates(reader: Interpreter, column: Column, used: Flags, orders: list[str]) -> None:
    readings = column.dates
    detected = len(orders) == 1 and not reader.fixes.read.date_order
    for which, what in [
        (readings.ordered & detected, f"dates were read {ORDERS[orders[0]]}"),
        (readings.short_year, "two-digit years were read as 1969 to 2068"),
        (readings.serial, f"numbers were read as Excel dates, counted from {column.epoch}"),
        (readings.month_only, "a month without a day was read as its first day"),
    ]:
        if (which & used).any():
            reader.note(f"In column {quote(column.name)}, {what}.")
