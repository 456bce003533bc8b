"""Parameters and settings in the field's words.

A name of the user's stays marked in any text (`text.named`) until the report is put together, so
that a change of `labels` needs no new fit.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from epilatent.priors.parameters import CENTRED
from epilatent.text import against, listing, named

_CONTRASTS = {
    "coefficient": "the log odds ratio",
    "odds_ratio": "the odds ratio",
    "infectivity": "the log relative infectivity",
    "susceptibility": "the log relative susceptibility",
    "community": "the log relative exposure to the community",
    "relative_infectivity": "the relative infectivity",
    "relative_susceptibility": "the relative susceptibility",
    "relative_community": "the relative exposure to the community",
}
_COMMON = {
    **_CONTRASTS,
    "sensitivity": "the sensitivity|of",
    "specificity": "the specificity|of",
    "intercept": "the intercept",
    "cluster_sd": "the standard deviation of the log odds|by",
    "share_household": "the household's share of infections",
    "share_community": "the community's share of infections",
    "size_exponent": "the exponent of household size",
    "log_likelihood": "the log-likelihood",
    "options.categorical": "the reference level",
    "options.default_priors=peer": "the peer's default priors",
    "options.default_priors=scaled": "scaled default priors",
}


@dataclass(frozen=True)
class Words:
    phrases: Mapping[str, str] = field(default_factory=dict)
    """A parameter's phrase, then `|` and the word before its label, as `the prevalence|in`.
    Or, under `options.dependence=none`, what a cell is fitted with: `independent tests`."""
    verbatim: bool = False
    """Whether the names are a user's program's, whose meaning we do not know."""

    def _phrase(self, key: str) -> str | None:
        return self.phrases.get(key) or _COMMON.get(key)

    def quantity(self, name: str) -> str:
        """`sensitivity[stool]` is `the sensitivity of stool`."""
        stem, _, label = name.removesuffix("]").partition("[")
        if self.verbatim:
            is_index = re.fullmatch(r"[\d,]*", label)
            return named(name) if is_index else f"{named(stem)} for {term(label)}"
        plain = stem.removesuffix(CENTRED)
        phrase, _, link = (self._phrase(plain) or named(plain, spaced=True)).partition("|")
        if label and self._phrase(plain):
            phrase += f" {link or 'for'} {term(label, contrast=plain in _CONTRASTS)}"
        elif label:
            phrase = named(name)
        return phrase + " at the covariates' means" * (plain != stem)

    def heading(self, name: str) -> str:
        return (
            self.quantity(name)
            if self.verbatim
            else capital(self.quantity(name).removeprefix("the "))
        )

    def axis(self, key: str) -> str:
        """What a grid's axis varies."""
        section, _, rest = key.partition(".")
        if section == "priors" and rest:
            return self.quantity(re.sub(r"^(\w+)\.(.+)", r"\1[\2]", rest))
        last = re.split(r"[.\[]", key.removesuffix("]"))[-1]
        if phrase := self._phrase(key):
            return phrase
        return {"read": "the data", "priors": "the priors"}.get(
            key, f"the {named(last, spaced=True)}"
        )

    def setting(self, key: str, labels: Sequence[str]) -> str:
        """As in `with …`, for these values of an axis."""
        phrases = [self._phrase(f"{key}={label}") for label in labels]
        if all(phrases):
            return listing(map(str, phrases), word="or")
        values = listing((_value(label) for label in labels), word="or")
        if key in ("priors", "options"):
            return f"the {values} {key}"
        return f"{self.axis(key)} {'at' if re.match(r'-?[0-9.]', labels[0]) else 'as'} {values}"

    def cell(self, labels: Mapping[str, str]) -> str:
        return listing(self.setting(key, [label]) for key, label in labels.items())


def term(label: str, contrast: bool = False) -> str:
    """A label such as `stool`, `age=child`, `age:sex=male` or `pcr,ab,week=1`.

    In a `contrast`, a level is set against its reference: `age (child against adult)`.
    """

    def factor(text: str) -> str:
        column, is_level, level = text.partition("=")
        if is_level and contrast:
            return f"{named(column)} ({named(level)}{against(column)})"
        return named(column) + f" {named(level)}" * bool(is_level)

    if re.search(r"[\[(]", label) and "=" not in label:
        return named(label)
    parts = re.split(r"(:|,(?! ))(?![^\[(]*[\])])", label)
    joints = {":": " × ", ",": ", "}
    return "".join(joints.get(part) or factor(part) for part in parts)


def _value(label: str) -> str:
    """A grid's value. A list or a prior is written out without its brackets."""
    if label[:1] not in "[{":
        return named(label)
    return " ".join(re.sub(r"[][{}:]", " ", label.replace("_", " ")).split()) or "none"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]
