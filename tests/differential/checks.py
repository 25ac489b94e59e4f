"""Comparisons that say what differs, and where."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Problem(NamedTuple):
    solve: Callable  # takes the options that all tasks share
    check: Callable  # takes the result, or the NoAnswerError, and raises MismatchError


class MismatchError(Exception):
    pass


def require(holds, claim):
    if not np.all(holds):
        raise MismatchError(f"it is not true that {claim}")


def require_equal(what, found, expected, tolerance=0):
    found, expected = np.atleast_1d(found), np.atleast_1d(expected)
    if found.shape != expected.shape:
        raise MismatchError(f"{what}: the shape is {found.shape}, not {expected.shape}")
    agrees = np.abs(found - expected) <= tolerance if tolerance else found == expected
    if len(wrong := np.flatnonzero(~agrees)):
        first = wrong[0]
        raise MismatchError(
            f"{what}: {len(wrong):,} of {found.size:,} differ; "
            f"entry {first} is {found.flat[first]}, not {expected.flat[first]}"
        )


def require_kind(answer, kind):
    if not isinstance(answer, kind):
        raise MismatchError(f"expected {kind.__name__}, not {type(answer).__name__}: {answer!s:.200}")


def shortest_steps(n, tails, heads, lengths, walk):
    """For each step of a walk that leaves no vertex twice, the least length among the arcs that make it."""
    walk = np.asarray(walk, np.int64)
    require(np.bincount(walk[:-1], minlength=1) <= 1, "the walk leaves each vertex once")
    following, no_arc = np.full(n, -1), np.iinfo(np.int64).max
    following[walk[:-1]] = walk[1:]
    on_walk, least = following[tails] == heads, np.full(n, no_arc)
    np.minimum.at(least, tails[on_walk], lengths[on_walk])
    require(least[walk[:-1]] < no_arc, "each step of the walk is an arc")
    return least[walk[:-1]]
