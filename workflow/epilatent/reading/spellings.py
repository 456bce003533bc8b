"""The ways in which people write missing, positive and negative."""

import re
import string
import unicodedata

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from epilatent.reading.cells import BLANKS, Floats, matches, substitute

# `None` and `ND` are left out on purpose: they may mean zero and not detected.
MISSING = r"|n/?a|n\.a\.?|<na>|nan|nat|null|#n/a|#null!|\\n|\.|\?+|missing|\(blank\)"
# Missing among numbers, dates or results, but a category of its own among other words.
MISSING_AMONG_VALUES = r"unknown|unk|not (?:done|tested|available|known|recorded|applicable)"
DASH = r"[-−–—]{1,3}"
PLUS = r"\+"
POSITIVE = r"\+?1(?:[.,]0+)?(?:e\+?0+)?|true|t|yes|y|pos\.?|positive|\+|\+ve"
NEGATIVE_WORD = r"0(?:[.,]0+)?(?:e\+?0+)?|false|f|no|n|neg\.?|negative|[-−–]ve"

CONTROL = r"[\x00-\x08\x0e-\x1f\x7f]"

_FULL_WIDTH = {ord(c) + 0xFEE0: c for c in string.ascii_letters + string.digits + ".+-"}
_WHOLE = r"^(-?(?:0|[1-9]\d*))[.,]00?$"
_SPACES = r"[\s\p{Zs}]+"

# A YAML 1.1 loader turns all these words into booleans, so the file may hold any of them.
_TRUTHS = {
    **dict.fromkeys(["true", "yes"], ("true", "yes", "y", "on")),
    **dict.fromkeys(["false", "no"], ("false", "no", "n", "off")),
}


def tidy(name: str) -> str:
    """A name without stray spaces, and with its accents in one Unicode form."""
    return " ".join(re.sub(CONTROL, "", composed(name)).strip(BLANKS).split())


def composed(text: str) -> str:
    """macOS may save é as two code points, and East Asian keyboards type at full width."""
    return unicodedata.normalize("NFC", text).translate(_FULL_WIDTH)


def fold(name: str) -> str:
    """What the spellings of one column name share: `Test Date` is `test_date`."""
    return tidy(name).casefold().replace(" ", "_")


def without_zero_fraction(texts: pa.Array) -> pa.Array:
    return substitute(texts, _WHOLE, r"\1")


def single_spaced(texts: pa.Array) -> pa.Array:
    return substitute(texts, _SPACES, " ")


def folded(texts: pa.Array) -> pa.Array:
    """What the spellings of one label share. Upper case comes first to join σ and ς."""
    unstopped = substitute(single_spaced(texts), r"(\pL)\.$", r"\1")
    return pc.utf8_lower(pc.utf8_upper(without_zero_fraction(unstopped)))


def comparable(texts: pa.Array) -> pa.Array:
    """The form in which a value in the config is compared with a cell."""
    texts = substitute(folded(texts), r"^[−–]", "-")
    texts = substitute(texts, r"^(-?\d+)[.,](\d*?)0*$", r"\1.\2")
    texts = substitute(texts, r"^(-?\d+)\.$", r"\1")
    return substitute(texts, r"^(\d{4}-\d\d-\d\d)[t ]00:00(?::00)?$", r"\1")


def comparable_value(value: str) -> str:
    return str(comparable(pa.array([tidy(value)], pa.string()))[0].as_py())


def synonyms(value: str) -> tuple[str, ...]:
    return _TRUTHS.get(value, (value,))


def results(texts: pa.Array) -> Floats:
    """1 for a positive, 0 for a negative, and NaN for anything else."""
    negative = matches(texts, f"{NEGATIVE_WORD}|{DASH}")
    return np.where(matches(texts, POSITIVE), 1.0, np.where(negative, 0.0, np.nan))


def natural_key(label: str) -> tuple[int, float, list[str | int], str]:
    """Sorts numbers by value and before text, and `site 2` before `Site 10`."""
    if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", label):
        return 0, float(label), [], label
    plain = "".join(c for c in unicodedata.normalize("NFD", label) if not unicodedata.combining(c))
    parts = re.split(r"([0-9]{1,18})", plain.casefold())
    return 1, 0.0, [int(part) if i % 2 else part for i, part in enumerate(parts)], label
