"""Finding identical rows, and laying out groups of unequal length, without Python loops."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from pandas.util import hash_array
from scipy.sparse import csr_array

from epilatent.arrays import Array
from epilatent.reading.spellings import natural_key


def digest(*columns: Array) -> Array:
    """A 64-bit key for each row. Two different rows share one with a chance of about 1e-19."""
    key = np.zeros(len(columns[0]), dtype=np.uint64)
    for column in columns:
        key = hash_array(key + hash_array(np.asarray(column, dtype=float) + 1e-300))
    return key


def digest_groups(keys: Array, group: Array, groups: int) -> Array:
    """A key for each group of rows, whatever their order."""
    total = np.zeros(groups, dtype=np.uint64)
    np.add.at(total, group, keys)
    return total


def merge(keys: Array) -> tuple[Array, Array]:
    """The first row with each key, in the order of the keys, and each row's place among those."""
    _, first, place = np.unique(keys, return_index=True, return_inverse=True)
    return first, place


def distinct_rows(columns: Iterable[Array]) -> tuple[Array, Array]:
    """A number for each row, the same for equal rows, and one row that has each number."""
    codes = np.zeros(1, dtype=int)
    for column in columns:
        places, distinct = pd.factorize(column)
        codes = pd.factorize(codes * len(distinct) + places)[0]
    examples = np.empty(codes.max(initial=-1) + 1, dtype=int)
    examples[codes] = np.arange(len(codes))
    return codes, examples


def numbered(ids: Array) -> tuple[Array, Array]:
    """The distinct ids in natural order, and each row's place among them, or −1 for None."""
    distinct = np.array(sorted(set(ids) - {None}, key=natural_key), dtype=object)
    return distinct, pd.Index(distinct).get_indexer(ids)


def merge_rows(matrix: csr_array) -> tuple[csr_array, Array]:
    """The distinct rows of a matrix, and each row's place among them."""
    row, _ = spread(np.diff(matrix.indptr))
    first, place = merge(digest_groups(digest(matrix.indices, matrix.data), row, matrix.shape[0]))
    return matrix[first], place


def spread(lengths: Array) -> tuple[Array, Array]:
    """Groups of these lengths laid end to end: each item's group, and its place in the group."""
    group = np.repeat(np.arange(len(lengths)), lengths)
    return group, np.arange(len(group)) - starts(lengths)[group]


def starts(lengths: Array) -> Array:
    return np.asarray(np.cumsum(lengths) - lengths)


def edges(lengths: Array) -> Array:
    """The starts, and then the end of the last group."""
    return np.concatenate([[0], np.cumsum(lengths)])


def ranges(firsts: Array, lengths: Array) -> Array:
    """So many whole numbers from each first one, laid end to end."""
    return np.asarray(np.arange(lengths.sum()) + np.repeat(firsts - starts(lengths), lengths))


def tally(row: Array, column: Array, weight: Array | float, shape: tuple[int, int]) -> csr_array:
    """A sparse matrix of the summed weights."""
    return csr_array((np.broadcast_to(weight, len(row)).astype(float), (row, column)), shape=shape)
