"""What a column's values mean as positives and negatives. Arrays are as in `interpret`."""

import re

import numpy as np
import pyarrow as pa

from epilatent.config.read import Cutoff
from epilatent.config.section import choice
from epilatent.reading import numbers, spellings
from epilatent.reading.cells import Flags, Floats, matches, substitute
from epilatent.reading.column import Column
from epilatent.reading.fixes import Advice
from epilatent.reading.interpret import Interpreter, Parsed, advise, unless_broken
from epilatent.reading.problems import quote

_SIDES = {
    "at_least": np.greater_equal,
    "above": np.greater,
    "at_most": np.less_equal,
    "below": np.less,
}
_BOUND = r"^(?:[<>]=?|[≤≥])\s*"
_TITRE = r"^1\s*[:/]\s*(\d+)$"


def results(column: Column, present: Flags, marks_index: bool = False) -> Parsed:
    texts, read = column.values, spellings.results(column.values)
    if marks_index:
        read[matches(texts, spellings.INDEX_CASE)] = 1
        read[matches(texts, spellings.CONTACT)] = 0
    parsed, sound = unless_broken(column, read)
    unread = np.isnan(parsed.values) & present & sound
    is_level = ~np.isnan(_levels(texts)) & ~matches(texts, f"9|{spellings.MISSING_CODE}")
    if (unread & is_level).sum() > 3 or (unread & is_level & ~matches(texts, r"-?\d(\.0)?")).any():
        side, level = "below" if _is_ct(column) else choice("at_least", "below"), choice("a number")
        message = "not a result. A measurement needs a cut-off, and the side that is positive."
        parsed.reject(unread, Advice(message, cutoff={column.name: {side: level}}))
        return parsed

    if not (parsed.values == 0).any() and matches(texts.filter(unread), r"2(?:[.,]0+)?").any():
        unread |= matches(texts, r"1(?:[.,]0+)?") & present & ~column.recoded
        message = "coded 1 and 2, and either may mean positive"
        parsed.reject(unread, advise(column, unread, message, 1, 0, gaps="9"))
        return parsed
    signs = matches(texts, rf"{spellings.PLUS}|{spellings.DASH}")
    if not matches(texts, spellings.PLUS).any() and (~signs & ~column.missing).any():
        dashes = matches(texts, spellings.DASH) & present & ~column.recoded
        parsed.reject(
            dashes, lambda: advise(column, dashes, "a dash may be negative or missing", 0)
        )
    message = "not a positive or a negative (1/0, yes/no, true/false, pos/neg, +/-)"
    gaps = "9" if (parsed.values == 0).any() and (parsed.values == 1).any() else ""
    parsed.reject(unread, lambda: advise(column, unread, message, 1, 0, gaps=gaps))
    return parsed


def measurements(
    reader: Interpreter, column: Column, present: Flags, cutoff: float | Cutoff
) -> Parsed:
    """Results from a cut-off. A titre such as `<10` counts if it lies wholly on one side."""
    side, level = cutoff.rule if isinstance(cutoff, Cutoff) else ("at_least", cutoff)
    is_positive, texts = _SIDES[side], column.values
    odd = ~column.is_number & ~column.missing
    words, written = np.full((2, len(texts)), np.nan)
    words[odd], written[odd] = spellings.results(texts.filter(odd)), _levels(texts.filter(odd))
    silent = matches(texts, spellings.NO_AMPLIFICATION) & odd
    is_low = side in ("below", "at_most")
    words[silent] = 0 if is_low else np.nan
    parsed = reader.numbers(column, present & np.isnan(words) & np.isnan(written) & ~silent)
    values = np.where(np.isnan(written), parsed.values, written)
    # A bound stands for every value beyond it, so both ends of that range must agree.
    low = np.where(matches(texts, "[<≤].*"), -np.inf, values)
    high = np.where(matches(texts, "[>≥].*"), np.inf, values)
    low = np.where(matches(texts, ">[^=].*"), np.nextafter(low, np.inf), low)
    high = np.where(matches(texts, "<[^=].*"), np.nextafter(high, -np.inf), high)
    parsed.values = np.where(np.isnan(values), words, is_positive(low, level))

    def ask(which: Flags, message: str) -> None:
        which = which & present
        parsed.reject(which, lambda: advise(column, which, message, "positive", "negative"))

    unclear = ~np.isnan(values) & (is_positive(low, level) != is_positive(high, level))
    ask(unclear, f"may lie on either side of the cut-off {level:g}")
    # A word that was recoded to 1 or 0 is meant as a result, and not as a measurement.
    clash = column.recoded & np.isin(values, (0, 1)) & (parsed.values != values)
    if clash.any():
        clash &= np.isnan(_levels(column.written))
        meant = np.where(
            matches(column.written, spellings.NO_AMPLIFICATION),
            0,
            spellings.results(column.written),
        )
        parsed.values[clash & (meant == values)] = values[clash & (meant == values)]
        ask(clash & (meant != values), "recoded to a number on the other side of the cut-off")
    if is_low and _is_ct(column):
        ask((values == 0) & ~column.recoded, "a Ct of 0 often stands for no amplification")
    below = {column.name: {"below": level}}
    message = "this looks like a PCR's Ct, which is positive below its cut-off"
    if not is_low:
        parsed.reject(silent & present, Advice(f"{message}.", cutoff=below))
    if not isinstance(cutoff, Cutoff) and 25 <= level <= 45 and _is_ct(column):
        reader.warn(
            f"Column {quote(column.name)} was read as positive at {level:g} or above, but "
            f"{message}. If so, set {reader.fixes.line(cutoff=below)}. If not, write "
            f"{{at_least: {level:g}}}."
        )
    _warn_if_one_sided(reader, column, values[present], parsed.values[present], level)
    return parsed


def _warn_if_one_sided(
    reader: Interpreter, column: Column, values: Floats, found: Floats, level: float
) -> None:
    values = values[~np.isnan(values)]
    if len(values) < 2 or len(np.unique(found[~np.isnan(found)])) > 1:
        return
    fix = "Check its unit and its side."
    if values.min() < level / 100 < values.max() < level:
        fix = f"A cell that shows 45% holds 0.45, so for {level:g}% write {level / 100:g}."
    reader.warn(
        f"The cut-off of {level:g} leaves all of column {quote(column.name)} on one side: it runs "
        f"from {values.min():g} to {values.max():g}. {fix}"
    )


def _levels(texts: pa.Array) -> Floats:
    """The number in `12`, `<0.1`, `1:160` or `45%`."""
    bare = substitute(substitute(substitute(texts, _BOUND, ""), _TITRE, r"\1"), r"\s*%$", "")
    bare = substitute(bare, r"^[1-9]\d{0,2},\d{3}$", "")  # a thousand, or a little over one
    return numbers.parse_with_either_mark(bare, ".")


def _is_ct(column: Column) -> bool:
    if re.search(r"(?i)(?<![a-z])(c[tq](value)?|cycles?)(?![a-z])", column.name):
        return True
    values = _levels(column.values)[~column.missing]
    values = values[values > 0]
    in_range = len(values) > 2 and 5 < values.min() < 33 and 34 <= values.max() <= 50
    is_body = re.search("(?i)bmi|age|temp|week", column.name)
    return bool(in_range and not is_body) or bool(
        matches(column.values, spellings.NO_AMPLIFICATION).any()
    )
