"""Numbers and lists in running text."""

import math
import re
from collections.abc import Iterable, Mapping

_OPEN, _SPACED, _CLOSE = "\ufdd0\ufdd1\ufdd2"
"""Unicode keeps these for a program's own use, so no label holds them."""


def number(value: float, figures: int = 3) -> str:
    """A few significant figures, without an exponent for everyday sizes."""
    if not math.isfinite(value) or value == 0 or not 1e-5 <= abs(value) < 1e9:
        return f"{value:.{figures}g}"
    decimals = max(0, figures - 1 - math.floor(math.log10(abs(value))))
    # A specificity of 0.9999 must not read as 1.
    while 0 < value < 1 and round(value, decimals) == 1 and decimals < 7:
        decimals += 1
    # A value that is exact in fewer figures, such as 1 herd in 200, needs no zeros after it.
    while decimals and abs(value - round(value, decimals - 1)) < 1e-12 * abs(value):
        decimals -= 1
    return f"{value:,.{decimals}f}"


def percentage(share: float, figures: int = 2) -> str:
    if 0 < share < 1e-7 or 1 - 1e-7 < share < 1:
        return "<0.00001%" if share < 0.5 else ">99.99999%"
    while share < 1 and float(f"{100 * share:.{figures}g}") == 100:
        figures += 1
    return f"{number(100 * share, figures)}%"


def points(difference: float, figures: int = 2) -> str:
    size = number(100 * difference, figures)
    return f"{size} percentage point{'s' * (size != '1')}"


def estimate(median: float, lower: float, upper: float, percent: bool = False) -> str:
    show = percentage if percent else number
    if lower == upper:
        return show(median)
    # A narrow interval needs more figures to be seen at all.
    for figures in range(2 if percent else 3, 7):
        shown = [show(value, figures) for value in (median, lower, upper)]
        if len(set(shown)) == len({median, lower, upper}) or "<" in shown[0] or ">" in shown[0]:
            break
    return "{} ({} to {})".format(*shown)


def listing(items: Iterable[str], most: int = 8, word: str = "and") -> str:
    """`a, b and c`, cut to `a, b and 5 more` if it is long."""
    words = list(items)
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1:,} more"]
    return f" {word} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def first_of(shown: int, every: int, plural: str) -> str:
    """For the end of a caption, if a figure had no room for all."""
    return f" The first {shown} of {every:,} {plural} are shown." * (shown < every)


def counted(count: int, singular: str, plural: str | None = None) -> str:
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"


def were(count: float, words: str = "was|were") -> str:
    """The count with its verb, as `1 was` or `2 are`."""
    return f"{count:,.0f} {words.split('|')[int(count != 1)]}"


def named(name: str, spaced: bool = False) -> str:
    """Mark a name that `labels` may replace. Failing that, `spaced` shows its `_` as a space."""
    return f"{_SPACED if spaced else _OPEN}{name}{_CLOSE}"


def against(column: str) -> str:
    """Mark the place of a category's reference level, which `labels` gives under `column=`."""
    return named(f"{column}=")


def labelled(text: str, labels: Mapping[str, str]) -> str:
    """The text as a reader sees it, with each marked name under its label."""

    def shown(mark: re.Match[str]) -> str:
        plain = mark[2].replace("_", " ") if mark[1] == _SPACED else mark[2]
        return labels.get(mark[2], "" if plain.endswith("=") else plain)

    for name in (name for name in labels if ":" in name):  # a column, and not an interaction
        text = text.replace(" × ".join(map(named, name.split(":"))), named(name))
    return re.sub(f"([{_OPEN}{_SPACED}])(.*?){_CLOSE}", shown, text, flags=re.DOTALL)


def relabelled(text: str, labels: Mapping[str, str]) -> str:
    """For a table's cell or a figure's tick, which is stored with no marks.

    A name is told by its place, as in `stool+`, `pcr: positives` or `age = child`, because it may
    also be an ordinary word.
    """
    if text in labels or not labels or marked(text):
        return labels.get(text) or labelled(text, labels)
    names = "|".join(map(re.escape, sorted(labels, key=len, reverse=True)))
    before, after = r"(?=[+−?:,](?: |$)| ?=| from )", r"(?:(?<==)|(?<== )|(?<=, )|(?<= and ))"
    pattern = rf"(?<!\S)(?:{names}){before}|{after}(?:{names})(?=$|,| +\()"
    return re.sub(pattern, lambda name: labels[name[0]], text)


def marked(text: str) -> list[str]:
    return re.findall(f"{_OPEN}(.*?){_CLOSE}", text, flags=re.DOTALL)
