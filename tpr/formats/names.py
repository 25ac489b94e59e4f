"""Vertices that are named by words."""

import itertools
import re
import unicodedata
from typing import Any

import numpy as np

from tpr.core.arrays import Vector, as_objects, read_only

_INTEGER = re.compile("0|-?[1-9][0-9]{0,17}")
_MOST_COMPARED = 100_000


def as_labels(names: Any) -> Vector:
    """Integers, if every name is one in its plain spelling; else the names as they are."""
    labels = as_objects(names)
    plain = len(labels) and all(map(_INTEGER.fullmatch, map(str, names)))
    if plain and len(set(map(str, names))) == len(labels):
        labels = labels.astype(np.int64)
    return read_only(labels)


def note_on_lookalikes(labels: Vector | None) -> tuple[str, ...]:
    """Names that differ only in case, in spaces or a full stop at their ends, or in how they are encoded."""
    if labels is None or labels.dtype.kind != "O" or len(labels) > _MOST_COMPARED:
        return ()
    names = list(map(str, labels.tolist()))
    folded = unicodedata.normalize("NFKC", "\0".join(names)).casefold().split("\0")
    keys = list(map(str.strip, folded, itertools.repeat(" .")))
    if len(keys) != len(names) or len(latest := dict(zip(keys, names, strict=True))) == len(set(names)):
        return ()
    one, other = next(
        (name, latest[key]) for key, name in zip(keys, names, strict=True) if latest[key] != name
    )
    return (f"names that look alike, as {one!r} and {other!r} do, are different vertices",)
