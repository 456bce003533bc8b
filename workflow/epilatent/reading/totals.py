"""Finding a row that sums the others."""

import numpy as np

from epilatent.reading.cells import Flags, Floats

_TOTAL = (
    r"(?:grand |sub[- ]?)?total(?:s|e|es|en|t)?|totaal|totaux|sum|summe|somme|suma|soma|gesamt"
    r"|insgesamt|итого|всего|合计|总计|合計"
)
TOTAL = rf"(?:{_TOTAL})\s?[:.]?"
TOTAL_OR_ALL = (
    rf"(?:{_TOTAL}|all|overall|combined|pooled)\s?[:.]?|total[ :(].*|.* (?:sub)?total"
    r"|all (?:sites|populations|groups|areas|regions|ages|herds|households|combined)"
)


def summing_rows(counts: Floats, unlabelled: Flags) -> Flags:
    """Rows that equal the sum of all others, where that is too much to be chance.

    `counts` has a row for each row of the table. Two equal rows each sum the other, and in one
    column of small counts 1 + 2 = 3 is common, so a row with a label of its own must be first or
    last and match in several columns.
    """
    counts = np.nan_to_num(counts)
    filled = counts.any(axis=1)
    found = filled & (2 * counts == counts.sum(axis=0)).all(axis=1)
    if filled.sum() < 3 or not found.any():
        return np.zeros(len(counts), dtype=bool)
    at_edge = np.zeros(len(counts), dtype=bool)
    at_edge[[0, -1]] = True
    # The chance of a match is about one in the product of the sums.
    sums = counts[found][0]
    unlikely = np.log10(np.abs(sums) + 1).sum() >= (2 if np.count_nonzero(sums) > 1 else np.inf)
    return found & (unlabelled | (at_edge & unlikely))
