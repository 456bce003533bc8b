"""Calendar months as whole numbers, counted from January 1970."""

import numpy as np
from numpy.typing import ArrayLike

from epilatent.arrays import Array


def month_number(dates: ArrayLike) -> Array:
    return np.asarray(dates).astype("datetime64[M]").astype(int)


def as_dates(months: ArrayLike) -> Array:
    return np.asarray(months).astype("datetime64[M]")


def month_text(months: ArrayLike, day: str = "") -> Array:
    """`2024-10`, with `day` appended."""
    distinct, places = np.unique(months, return_inverse=True)
    return np.array([f"{month}{day}" for month in as_dates(distinct)], dtype=object)[places]
