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
_FOUND = (
    r"detected|detectable|reactive|present|checked|infected|case|d[ée]tect[ée]e?|pr[ée]sente?"
    r"|r[ée]actif|nachgewiesen|nachweisbar|reaktiv|vorhanden|detectad[oa]|detect[áa]vel|reactiv[oa]"
    r"|reagente|rilevat[oa]|reattiv[oa]|aangetoond|aanwezig|reactief"
)
_MORE_POSITIVE = (
    rf"{_FOUND}|(?:sero-?)?positi(?:ve|f|v|v[oa]|ef)|oui|ja|s[íìi]|sim|vrai|wahr|waar|vero"
    r"|verdade[ir]+o|\+{2,4}"
)
_MORE_NEGATIVE = (
    rf"(?:not|non|no|un|n[ãa]o|nicht|niet)[- ]?(?:{_FOUND})|(?:sero-?)?n[ée]gati(?:ve|f|v|v[oa]|ef)"
    r"|absente?|a[us]sente|afwezig|control|non|nein|nee|n[ãa]o|faux|falsch|falso|onwaar"
)
INDEX_CASE = r"(?:index|primary|co-?primary)(?:[ _]case)?"
CONTACT = r"(?:household[ _])?contact|secondary(?:[ _]case)?"
NO_AMPLIFICATION = r"undet(?:ermined|\.)?|no[ _]?(?:ct|cq|amp(?:lification)?)"
# Only for these is `null` ever suggested.
MISSING_CODE = r"-9{1,4}|9{2,4}|-?(?:[78]{3,4}|99+[78])|-[78]{2}"
NO_VALUE = (
    rf"{MISSING_AMONG_VALUES}|{MISSING_CODE}|inconclusi\w+|equi[vw]o\w+|ind[ée]termin\w+|invalid\w*"
    r"|borderline|doubtful|douteux|dudoso|fraglich|grenzwertig|insufficient.*|qns|contaminated|lost"
    r"|ha?emoly[sz]ed|refus\w+|declined|pending|void|failed|error|dk|(?:don.?t|do not) know"
    r"|no (?:answer|response|sample|result|data)|not (?:measured|asked|stated|answered|collected)"
    r"|inconnu|unbekannt|desconocido|desconhecido|sconosciuto|onbekend"
)
ID = (
    r"(?:record|subject|patient|person|participant|sample|specimen|animal|individual|contact)"
    r"_?(?:id|no|number|code)|record|subject|patient|person|participant|[pu]?id"
)
"""A folded column name that says so."""
SPREADSHEET_ERROR = r"#(?:REF!|VALUE!|DIV/0!|NAME\?|NUM!|SPILL!|CALC!|UNCALCULATED!|#+)"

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
    found, spaced = plain_results(texts), single_spaced(texts)
    # Beside Y and N, a P may be pending; beside F, a pass.
    letter = "" if matches(texts, "y|yes|t|true|f").any() else "|p"
    found[matches(spaced, _MORE_POSITIVE + letter)] = 1
    found[matches(spaced, _MORE_NEGATIVE)] = 0
    return found


def plain_results(texts: pa.Array) -> Floats:
    """The same, by only the words that are seldom the levels of a category."""
    negative = matches(texts, f"{NEGATIVE_WORD}|{DASH}")
    return np.where(matches(texts, POSITIVE), 1.0, np.where(negative, 0.0, np.nan))


def natural_key(label: str) -> tuple[int, float, list[str | int], str]:
    """Sorts numbers by value and before text, and `site 2` before `Site 10`."""
    if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", label):
        return 0, float(label), [], label
    plain = "".join(c for c in unicodedata.normalize("NFD", label) if not unicodedata.combining(c))
    parts = re.split(r"([0-9]{1,18})", plain.casefold())
    return 1, 0.0, [int(part) if i % 2 else part for i, part in enumerate(parts)], label
