"""How a prior may be written. `epilatent.priors` turns these into distributions."""

import json
import re
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, ConfigDict, Field, PositiveFloat, model_validator

from epilatent.config.section import Section, as_label
from epilatent.errors import suggest

EVERY_LABEL = "*"

Probability = Annotated[float, Field(ge=0, le=1)]
Bound = Annotated[float, Field(allow_inf_nan=True)]


class Spread(Section):
    """The width of a normal distribution, always by name."""

    sd: PositiveFloat | None = None
    """Standard deviation."""
    precision: PositiveFloat | None = None
    """1 / sd², as in JAGS. Give this or `sd`."""

    @model_validator(mode="before")
    @classmethod
    def _refuse_positions(cls, written: Any) -> Any:
        if not isinstance(written, dict | Spread):
            example = "{mean: 0, sd: 1}" if "mean" in cls.model_fields else "{sd: 1}"
            raise ValueError(
                f"name the numbers, as in {example}: by position an sd looks like a precision"
            )
        return written

    @model_validator(mode="after")
    def _has_one_width(self) -> Self:
        if (self.sd is None) == (self.precision is None):
            raise ValueError("give either sd or precision")
        return self

    @property
    def scale(self) -> float:
        return self.sd or float((self.precision or 1) ** -0.5)


class Normal(Spread):
    """A normal distribution."""

    mean: float
    """Its mean."""


class Validation(Section):
    """One validation study."""

    correct: int = Field(ge=0)
    """The samples that the test got right."""
    tested: int = Field(ge=1)
    """All the samples."""

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.correct > self.tested:
            raise ValueError("correct cannot exceed tested")
        return self


_FORMS: tuple[set[str], ...] = (
    {"fixed"},
    {"beta"},
    {"uniform"},
    {"normal"},
    {"logit_normal"},
    {"half_normal"},
    {"median", "interval"},
    {"mode", "above", "certainty"},
    {"mode", "below", "certainty"},
    {"correct", "tested"},
    {"studies"},
)


class Prior(Section):
    """One prior, in any of its spellings."""

    fixed: float | None = None
    """A known value, not estimated. A bare number means the same."""
    beta: tuple[PositiveFloat, PositiveFloat] | None = None
    """Beta(a, b)."""
    uniform: tuple[float, float] | None = None
    """Uniform from low to high."""
    normal: Normal | None = None
    """Normal."""
    logit_normal: Normal | None = None
    """Normal on the logit scale."""
    half_normal: Spread | None = None
    """The positive half of a normal with mean 0."""
    median: Probability | None = None
    """With `interval`: the Beta closest to this median and that interval."""
    interval: tuple[Probability, Probability] | None = None
    """A central 95% interval. An end of 0 or 1 is taken as a rounded figure."""
    mode: Probability | None = None
    """With `certainty` and `above` or `below`: an expert's most likely value."""
    above: Probability | None = None
    """The expert is `certainty` sure that the value is above this."""
    below: Probability | None = None
    """The expert is `certainty` sure that the value is below this."""
    certainty: float | None = Field(None, gt=0, lt=1)
    """How sure the expert is, such as 0.95."""
    correct: int | None = Field(None, ge=0)
    """With `tested`: a validation study, giving Beta(correct + 1, wrong + 1)."""
    tested: int | None = Field(None, ge=1)
    """The number of samples in the validation study."""
    studies: list[Validation] | None = Field(None, min_length=1, max_length=1000)
    """Several validation studies that differ. The prior is what they predict for a new one."""
    logit_mean: "Prior | None" = None
    """With `studies`: the prior of their mean logit. Default: normal, mean 2, sd 2."""
    logit_sd: "Prior | None" = None
    """With `studies`: the prior of the sd of their logits. Default: half-normal, sd 0.5."""
    within: tuple[Bound | None, Bound | None] | None = None
    """Truncate to [low, high]. An end may be `null` or `.inf`."""

    @model_validator(mode="before")
    @classmethod
    def _has_a_probability_as_median(cls, written: Any) -> Any:
        median = written.get("median") if isinstance(written, dict) else None
        if isinstance(median, int | float) and not 0 <= median <= 1:
            raise ValueError(
                f"median and interval describe a probability, which {median:g} is not. Write 95% "
                "as 0.95; or for any other quantity, a prior such as {normal: {mean: 0, sd: 1}}"
            )
        return written

    @model_validator(mode="before")
    @classmethod
    def _read_bare_number(cls, written: Any) -> Any:
        if isinstance(written, dict | Prior):
            return written
        if call := re.fullmatch(r"\s*d?([a-z_ -]+?)\s*\((.*)\)\s*", str(written), re.IGNORECASE):
            first, _, second = (part.strip() for part in call[2].partition(","))
            normal = f"{{normal: {{mean: {first}, sd: {second}}}}}"
            spelling = {
                "norm": f"{normal}, or with precision for sd if it comes from JAGS",
                "beta": f"{{beta: [{first}, {second}]}}",
                "unif": f"{{uniform: [{first}, {second}]}}",
            }.get(call[1].lower()[:4], "{normal: {mean: 0, sd: 1}} or {beta: [20, 2]}")
            raise ValueError(f"'{written}' is text. Write a prior as a map: {spelling}")
        if isinstance(written, int | float | str) and not isinstance(written, bool):
            return {"fixed": written}
        raise ValueError("a prior is a number, or a distribution such as {beta: [20, 2]}")

    @model_validator(mode="after")
    def _is_one_possible_form(self) -> Self:
        given = {key for key, value in self if value is not None} - {"within"}
        given -= {"logit_mean", "logit_sd"} if self.studies else set()
        if given not in _FORMS:
            near = [form for form in _FORMS if given & form] or _FORMS
            forms = " or ".join(dict.fromkeys("{" + ", ".join(sorted(f)) + "}" for f in near))
            raise ValueError(f"a prior takes the keys {forms}, and optionally within")
        for key in ("uniform", "interval", "within"):
            low, high = getattr(self, key) or (None, None)
            if low is not None and high is not None and not low < high:
                raise ValueError(f"{key} is [low, high], but {low:g} is not below {high:g}")
        if self.interval and not self.interval[0] < (self.median or 0) < self.interval[1]:
            raise ValueError("the median must lie strictly inside the interval")
        if self.mode is not None:
            if self.above is not None and not 0 < self.above < self.mode:
                raise ValueError("above must lie between 0 and the mode")
            if self.below is not None and not self.mode < self.below < 1:
                raise ValueError("below must lie between the mode and 1")
        if self.tested and (self.correct or 0) > self.tested:
            raise ValueError("correct cannot exceed tested")
        return self

    def __str__(self) -> str:
        written = self.model_dump(exclude_none=True)
        if list(written) == ["fixed"]:
            return f"{self.fixed:.12g}"
        for key in written.keys() & {"normal", "logit_normal"}:
            written[key] = dict(sorted(written[key].items()))  # the mean first
        return re.sub(r"\.0\b", "", json.dumps(written).replace('"', ""))


def is_label_map(written: Any) -> bool:
    """Whether this gives each label its own prior, rather than being one prior."""
    if not isinstance(written, dict) or isinstance(written.get("studies"), list):
        return False
    # Under a label stands a prior: a number or a map, never a list.
    return not (
        written.keys() & Prior.model_fields.keys()
        or any(isinstance(value, list | tuple) for value in written.values())
    ) or any(
        isinstance(value, dict) and value.keys() & (Prior.model_fields.keys() - {"median"})
        for value in written.values()
    )


def _by_label(written: Any) -> Any:
    if not is_label_map(written):
        return {EVERY_LABEL: written}
    for label, value in written.items():
        if isinstance(value, dict) and value and value.keys() <= Normal.model_fields.keys():
            families = ["normal", "logit_normal", "half_normal"]
            raise ValueError(f"unknown distribution '{label}'. {suggest(str(label), families)}")
    return {as_label(label): value for label, value in written.items()}


PriorSetting = Annotated[
    dict[str, Prior],
    BeforeValidator(_by_label, json_schema_input_type=float | Prior | dict[str, float | Prior]),
]
"""One prior for every label, or a map from label to prior. Held as a map; `*` is the rest."""


def fold_labelled_keys(written: dict[Any, Any]) -> dict[Any, Any]:
    """Rewrite `sensitivity[stool]: x`, as results spell it, to `sensitivity: {stool: x}`."""
    folded = {key: value for key, value in written.items() if "[" not in str(key)}
    for key, value in written.items():
        if key in folded:
            continue
        name, _, label = str(key).removesuffix("]").partition("[")
        others = folded.get(name, {})
        if not is_label_map(others):
            others = {EVERY_LABEL: others}
        folded[name] = {**others, label: value}
    return folded


class Priors(Section):
    """A model's priors: a subclass has one `PriorSetting` for each parameter."""

    model_config = ConfigDict(json_schema_extra={"patternProperties": {r"^\w+\[.+\]$": {}}})

    @model_validator(mode="before")
    @classmethod
    def _fold_labelled_keys(cls, written: Any) -> Any:
        return fold_labelled_keys(written) if isinstance(written, dict) else written
