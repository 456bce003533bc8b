"""A JAGS program, out of whatever was saved around it, and the relations in it."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from epilatent.arrays import Array
from epilatent.config.program_files import Source
from epilatent.errors import InputError
from epilatent.reading.literals import Variables, read_r_text

NAME = r"(?<![\w.])[A-Za-z][\w.]*"
_MODULES = ("glm", "mix", "msm", "dic")
_REAL = ("dnorm", "dt", "dlogis", "ddexp", "dmnorm", "dmt")
_POSITIVE = ("dgamma", "dexp", "dlnorm", "dweib", "dchisqr", "dscaled.gamma")
_SUPPORTS = dict.fromkeys(_REAL, (-math.inf, math.inf)) | dict.fromkeys(_POSITIVE, (0.0, math.inf))
_SUPPORTS |= dict.fromkeys(("dbeta", "ddirch", "ddirich"), (0.0, 1.0))


@dataclass(frozen=True)
class Saved:
    source: Source
    """With all else blanked, so that its lines keep their numbers."""
    data: list[Variables]
    inits: list[Variables]
    monitor: list[str]
    modules: tuple[str, ...]


def _blank(text: str) -> str:
    return re.sub(r"[^\n]", " ", text)


def code_of(text: str) -> str:
    return re.sub(r"#.*|(?s:/\*.*?\*/)", lambda comment: _blank(comment[0]), text)


def variables(code: str) -> set[str]:
    return set(re.findall(rf"{NAME}(?![\w.]|\s*\()", code))


def _closing(code: str, start: int) -> int:
    """Just past the bracket that closes the one at `start`, or the end."""
    depth, pair = 0, {"{": r"[{}]", "(": r"[()]"}[code[start]]
    for bracket in re.compile(pair).finditer(code, start):
        if not (depth := depth + (1 if bracket[0] == code[start] else -1)):
            return bracket.end()
    return len(code)


def take_apart(source: Source) -> Saved:
    """runjags keeps data and initial values in blocks, and WinBUGS in lists after the model."""
    code, kept = code_of(source.text), list(_blank(source.text))
    data: list[Variables] = []
    inits: list[Variables] = []
    at, has_model = 0, False
    opening = re.compile(
        r"(?m)(?<![\w.])(?:(model|data|inits)\s*;?\s*\{|(list)\s*\()|^\s*(var)\s[^;{]*;?(?=\s*(?:data|model)\b)"
    )
    while found := opening.search(code, at):
        kind, start = found[1] or found[2] or found[3], found.start()
        at = found.end() if kind == "var" else _closing(code, found.end() - 1)
        if kind in ("model", "var"):
            has_model |= kind == "model"
            kept[start:at] = re.sub(r"^model(\s*);", r"model\1 ", code[start:at])
            continue
        if kind == "list" and (
            not has_model or code[code.rfind("\n", 0, start) + 1 : start].strip()
        ):
            continue  # part of an R script
        first = start if kind == "list" else found.end()
        try:
            values = read_r_text(_blank(code[:first]) + code[first : at - (kind != "list")])
        except InputError as error:
            if has_model or kind != "data":
                raise InputError(f"{source.place()}, {error}") from None
            kept[start:at] = code[start:at]  # JAGS's own data block, which computes
            continue
        (inits if kind == "inits" or (kind == "list" and data) else data).append(values)

    def tagged(tag: str) -> list[str]:
        lines = re.findall(rf"#{tag}#([^#\n]*)", source.text)
        return [word for line in lines for word in re.findall(rf"{NAME}(?:\[[^]]*\])?", line)]

    monitor = [
        name for name in tagged("monitor") if name not in ("dic", "ped", "pd", "full.pd", "popt")
    ]
    named = " ".join(tagged("modules"))
    modules = tuple(name for name in _MODULES if re.search(rf"\b{name}\b(?! off)", named))
    return Saved(replace(source, text="".join(kept)), data, inits, monitor, modules)


@dataclass(frozen=True)
class Relation:
    name: str
    is_stochastic: bool
    right: str


def relations(text: str) -> list[Relation]:
    """Those of the model block."""
    found = re.search(r"\bmodel\s*\{", text)
    body = re.sub(
        r"\bfor\s*\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)",
        ";",
        text[found.end() :] if found else "",
    )
    index = r"(?:\[(?:[^][]|\[(?:[^][]|\[[^][]*\])*\])*\])?"
    lefts = list(
        re.finditer(
            rf"(?:\b(?:logit|log|probit|cloglog)\s*\(\s*)?({NAME})\s*{index}\s*\)?\s*(~|<-|=(?!=))",
            body,
        )
    )
    ends = [one.start() for one in lefts[1:]] + [len(body)]
    return [
        Relation(one[1], one[2] == "~", body[one.end() : end].strip())
        for one, end in zip(lefts, ends, strict=False)
    ]


def _unobserved(every: list[Relation], data: Mapping[str, Array], text: str) -> dict[str, bool]:
    """The stochastic nodes that lack a value, and whether they have none at all."""
    computed = re.findall(
        rf"({NAME})\s*(?:\[[^~\n]*?\])?\s*(?:<-|~)", re.split(r"\bmodel\s*\{", text)[0]
    )
    gaps = {
        one.name: np.isnan(data.get(one.name, np.nan))
        for one in every
        if one.is_stochastic and one.name not in computed
    }
    return {name: bool(own.all()) for name, own in gaps.items() if own.any()}


def loose_ends(text: str, data: Mapping[str, Array]) -> tuple[list[str], bool]:
    """The nodes that have no data and that nothing reads, and whether any node is observed."""
    every = relations(text)
    blank = [name for name, is_blank in _unobserved(every, data, text).items() if is_blank]
    read = set().union(*(variables(one.right) for one in every))
    is_observed = any(one.is_stochastic and one.name not in blank for one in every)
    return [name for name in blank if name not in read], is_observed


def top_level(every: list[Relation], data: Mapping[str, Array], text: str) -> list[Relation]:
    """The unobserved nodes whose priors depend on no other, but perhaps for a bound."""
    unknown = _unobserved(every, data, text)
    parents = [
        (one, variables(re.sub(r"(?s)(?<=\))\s*[TI]\s*\(.*", "", one.right))) for one in every
    ]
    random, size = set(unknown), -1
    while size < (size := len(random)):
        random |= {one.name for one, own in parents if not one.is_stochastic and own & random}
    return [
        one
        for one, own in parents
        if one.is_stochastic and one.name in unknown and not own & random
    ]


def ranges(nodes: list[Relation], data: Mapping[str, Array]) -> dict[str, tuple[str, float, float]]:
    """Each continuous one's distribution and bounds. A bound that is not a plain number is NaN."""

    def number(text: str, otherwise: float) -> float:
        try:
            return (
                float(np.reshape(data.get(text.strip(), text), ())) if text.strip() else otherwise
            )
        except ValueError:
            return math.nan

    found = defaultdict(list)
    for node in nodes:
        family, arguments = re.findall(r"([\w.]*)\s*\(?([^()]*)", node.right)[0]
        ends = [_SUPPORTS.get(family, (-math.inf, math.inf))]
        stated = re.findall(r"\)\s*[TI]\s*\(([^,]*),([^)]*)\)", node.right)
        stated += [arguments.partition(",")[::2]] * (family == "dunif")
        ends += [(number(low, -math.inf), number(high, math.inf)) for low, high in stated]
        low, high = np.transpose(ends)
        found[node.name].append(
            (family if family in _SUPPORTS or family == "dunif" else "", low.max(), high.min())
        )
    return {
        name: (
            own[0][0],
            *(own[0][1:] if len({one[1:] for one in own}) == 1 else (math.nan, math.nan)),
        )  # type: ignore[misc]
        for name, own in found.items()
        if all(family for family, *_ in own)
    }
