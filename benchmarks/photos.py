"""How good and how fast `segment` is, beside OpenCV's grabCut. The hints are made from the true mask."""

import os
import statistics
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import tpr
from benchmarks import public
from benchmarks.tables import best_of, milliseconds, print_header, print_row
from tpr.core.arrays import Vector

_MARGIN, _PEN = 10, 2  # pixels


def photos() -> Iterator[tuple[str, Vector, Vector]]:
    """Each NAME.jpg with its NAME-truth.png, where white is the object and grey is not scored."""
    from PIL import Image

    for path in sorted(Path(os.environ.get("TPR_PHOTOS", public.SHARED / "photos")).glob("*.jpg")):
        truth = Image.open(path.with_name(f"{path.stem}-truth.png")).convert("L")
        yield path.stem, np.asarray(Image.open(path).convert("RGB")), np.asarray(truth)


def hints(truth: Vector) -> dict[str, dict[str, Any]]:
    from scipy.ndimage import distance_transform_edt as depth_in

    inside, outside = depth_in(truth == 255), depth_in(truth == 0)
    rows, columns = np.nonzero(truth > 0)
    y, x = np.indices(truth.shape)
    is_tall = np.ptp(rows) > np.ptp(columns)
    width = len(truth[0])
    across, deepest = (x, inside.argmax() % width) if is_tall else (y, inside.argmax() // width)
    stroke = (np.abs(across - deepest) <= _PEN) & (inside > _MARGIN)
    ends = (
        (columns if is_tall else rows).min() // 2,
        ((columns if is_tall else rows).max() + across.max()) // 2,
    )
    beside = ((np.abs(across - ends[0]) <= _PEN) | (np.abs(across - ends[1]) <= _PEN)) & (outside > _MARGIN)
    box = tuple(slice(max(each.min() - _MARGIN, 0), each.max() + 1 + _MARGIN) for each in (rows, columns))
    return {
        "three strokes": {"foreground": stroke, "background": beside},
        "a stroke and a loop": {"foreground": stroke, "background": np.abs(outside - 3 * _MARGIN) <= _PEN},
        "a box": {"box": box},
    }


def overlap(mask: Vector, truth: Vector) -> float:
    is_scored = (truth == 0) | (truth == 255)
    return float((mask & (truth == 255)).sum() / ((mask & is_scored) | (truth == 255)).sum())


def _tpr(image: Vector, hint: dict[str, Any]) -> Vector:
    return tpr.segment(image, **hint).mask


def _grab_cut(image: Vector, hint: dict[str, Any]) -> Vector:
    import cv2

    marks = np.full(image.shape[:2], cv2.GC_BGD if "box" in hint else cv2.GC_PR_BGD, np.uint8)
    if "box" in hint:
        marks[hint["box"]] = cv2.GC_PR_FGD
    else:
        marks[hint["foreground"]], marks[hint["background"]] = cv2.GC_FGD, cv2.GC_BGD
    cv2.grabCut(image, marks, (0, 0, 1, 1), np.zeros((1, 65)), np.zeros((1, 65)), 5, cv2.GC_INIT_WITH_MASK)
    return marks % 2 == 1


def race(folder: Path, scale: float) -> None:
    found: dict[str, list[list[float]]] = {}
    for _, image, truth in photos():
        for kind, hint in hints(truth).items():
            found.setdefault(kind, []).append(row := list[float]())
            for laps, solve in ((2, _tpr), (1, _grab_cut)):
                (seconds,), (mask,) = best_of(laps, partial(solve, image, hint))
                row += overlap(mask, truth), seconds
    print_header("hint", "photographs", "tpr's overlap", "its worst", "ms", "grabCut's overlap", "ms")
    for kind, rows in found.items():
        ours, seconds, theirs, their_seconds = map(statistics.mean, zip(*rows, strict=True))
        shown = f"{ours:.3f}", f"{min(rows)[0]:.2f}", milliseconds(seconds), f"{theirs:.3f}"
        print_row(kind, len(rows), *shown, milliseconds(their_seconds))
