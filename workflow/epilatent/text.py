"""Numbers and lists in running text."""

import math
from collections.abc import Iterable


def number(value: float, figures: int = 3) -> str:
    """A few significant figures, without an exponent for everyday sizes."""
    if not math.isfinite(value) or value == 0 or not 1e-5 <= abs(value) < 1e9:
        return f"{value:.{figures}g}"
    decimals = max(0, figures - 1 - math.floor(math.log10(abs(value))))
    # A specificity of 0.9999 must not read as 1.
    while 0 < value < 1 and round(value, decimals) == 1 and decimals < 7:
        decimals += 1
    return f"{value:,.{decimals}f}"


def percentage(share: float, figures: int = 2) -> str:
    while share < 1 and float(f"{100 * share:.{figures}g}") == 100 and figures < 6:
        figures += 1
    return f"{number(100 * share, figures)}%"


def estimate(median: float, lower: float, upper: float, percent: bool = False) -> str:
    show = percentage if percent else number
    if lower == upper:
        return show(median)
    # A narrow interval needs more figures to be seen at all.
    for figures in range(2 if percent else 3, 7):
        shown = [show(value, figures) for value in (median, lower, upper)]
        if len(set(shown)) == 3:
            break
    return "{} ({} to {})".format(*shown)


def listing(items: Iterable[str], most: int = 8) -> str:
    """`a, b and c`, cut to `a, b and 5 more` if it is long."""
    words = list(items)
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def first_of(shown: int, every: int, plural: str) -> str:
    """For the end of a caption, if a figure had no room for all."""
    return f" The first {shown} of {every:,} {plural} are shown." * (shown < every)


def counted(count: int, singular: str, plural: str | None = None) -> str:
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"
