"""Settings of the samplers, and of the checks made on their draws."""

from typing import Literal

from pydantic import Field

from epilatent.config.section import Section


class Sampling(Section):
    """How long to sample. What is left out is chosen to suit the model, engine and data."""

    chains: int = Field(4, ge=2, le=64)
    """Number of chains. R-hat needs at least two."""
    warmup: int | None = Field(None, ge=0, le=10_000_000)
    """Warm-up iterations in each chain."""
    draws: int | None = Field(None, ge=10, le=1_000_000)
    """Draws kept from each chain."""
    thin: int | None = Field(None, ge=1, le=100_000)
    """Keep one iteration in this many."""
    target_accept: float | None = Field(None, gt=0, lt=1)
    """Stan's `adapt_delta`. Nearer 1 means smaller steps and fewer divergences."""
    max_tree_depth: int | None = Field(None, ge=1, le=20)
    """Stan's limit on the length of a trajectory, as a power of two."""


class Convergence(Section):
    """The gate that every fit must pass."""

    max_rhat: float = Field(1.01, ge=1)
    """Largest rank-normalised split R-hat."""
    min_ess: float = Field(400, ge=0)
    """Smallest bulk and tail effective sample size."""
    max_divergences: int = Field(0, ge=0)
    """Most divergent transitions (Stan)."""
    max_saturated: float = Field(0.05, ge=0, le=1)
    """Largest share of transitions that reach the maximum tree depth (Stan)."""
    min_ebfmi: float = Field(0.2, ge=0)
    """Smallest E-BFMI of a chain (Stan)."""
    max_mcse: float | None = Field(None, gt=0)
    """Largest Monte Carlo error of the median and limits of a headline estimate, such as 0.005.
    For an estimate above 1, such as a ratio, it is relative. Default: no limit."""
    max_retries: int = Field(3, ge=0, le=10)
    """How often to try again with longer chains or a smaller step."""
    on_failure: Literal["error", "warn"] = "error"
    """Whether a fit that still misses makes the run exit non-zero."""


class Checks(Section):
    """Checks made on every fit. Turn them off to speed up a very large grid."""

    fit: bool = True
    """Posterior predictive checks."""
    prior_sensitivity: bool = True
    """Power-scaling of the priors."""
    comparison: bool = True
    """PSIS-LOO and DIC between grid cells that fit the same observations."""
