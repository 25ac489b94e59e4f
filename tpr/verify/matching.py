"""A matching and a vertex cover of one size prove each other optimal."""

import numpy as np

from tpr.core.arrays import Vector
from tpr.verify import require


def check_matching(
    shape: tuple[int, int],
    rows: Vector,
    columns: Vector,
    pairs: Vector,
    cover_rows: Vector,
    cover_columns: Vector,
) -> None:
    lists = ((pairs[:, 0], cover_rows), (pairs[:, 1], cover_columns))
    covered = []
    for size, (matched, cover) in zip(shape, lists, strict=True):
        require(
            all(((each >= 0) & (each < size)).all() for each in (matched, cover)), "all lies in the matrix"
        )
        require(np.bincount(matched, minlength=1).max() <= 1, "no two pairs share a row or a column")
        covered.append(np.bincount(cover, minlength=size) > 0)
    partner = np.full(shape[0], -1, np.int32)
    partner[pairs[:, 0]] = pairs[:, 1]
    has_entry = np.zeros(shape[0], bool)
    has_entry[rows[partner[rows] == columns]] = True
    require(has_entry[pairs[:, 0]].all(), "each pair is an entry")
    require((covered[0][rows] | covered[1][columns]).all(), "the cover touches every entry")
    require(len(cover_rows) + len(cover_columns) == len(pairs), "the cover is as large as the matching")
