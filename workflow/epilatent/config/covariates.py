"""Settings about covariates that several models share."""

import math
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from epilatent.config.section import Label, Section, as_label, as_list


def _as_references(written: Any) -> Any:
    for name, level in written.items() if isinstance(written, dict) else ():
        if isinstance(level, list):
            raise ValueError(
                f"give '{name}' one reference level. To cut a number into bands, write "
                f"read: {{bands: {{{name}: {level}}}}}"
            )
    if written is None or isinstance(written, dict):
        return written or {}
    columns = [as_label(column) for column in as_list(written)]
    if not all(isinstance(column, str) for column in columns):
        raise ValueError("give a list of columns, or one map from column to reference level.")
    return dict.fromkeys(columns)


Categorical = Annotated[
    dict[Label, Label | None],
    BeforeValidator(
        _as_references, json_schema_input_type=str | list[str] | dict[str, str | float | None]
    ),
]
"""Columns that are categories, each with its reference level, or None for the first in order."""


class CovariateDesign(Section):
    """A covariate to simulate: a normal number, or a category if `levels` is given."""

    mean: float = 0.0
    """The mean of a number."""

    sd: float = Field(default=1.0, gt=0)
    """The standard deviation of a number."""

    levels: dict[Label, Annotated[float, Field(gt=0, le=1)]] = Field(default={})
    """The share of each level of a category, as `{adult: 0.6, child: 0.4}`. They add up to 1."""

    shared: bool = False
    """Whether all members of a household or herd have the same value."""

    @model_validator(mode="after")
    def _number_or_category(self) -> Self:
        if not self.levels:
            return self
        if (self.mean, self.sd) != (0, 1):
            raise ValueError("give `mean` and `sd` for a number, or `levels` for a category.")
        if len(self.levels) < 2:
            raise ValueError("a category needs at least two levels.")
        if not math.isclose(total := sum(self.levels.values()), 1, abs_tol=0.011):
            raise ValueError(f"the shares of the levels add up to {total:g}. Make them add to 1.")
        return self
