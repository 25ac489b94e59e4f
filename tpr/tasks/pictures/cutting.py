"""Cuts a picture that is in memory: once, or again and again as it learns the colours of both sides.

The learning is GrabCut's (Rother, Kolmogorov and Blake, 2004), with histograms. Each cut goes on from the
flow of the last.
"""

import time
from collections import Counter
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import INT32_MAX, Vector
from tpr.core.errors import InputError
from tpr.core.results import Timings
from tpr.formats.pictures.picture import Box, Picture
from tpr.kernels.grids.pieces import pieces_of
from tpr.tasks.grid_cut import GridCut, grid_cut
from tpr.tasks.grid_solver import GridSolver
from tpr.tasks.pictures import models
from tpr.tasks.pictures.models import UNIT, Histogram, Range, Tones
from tpr.tasks.session import Session

_CUTS_FROM_SCRIBBLES, _CUTS_FROM_A_BOX = 2, 5
_SURROUNDINGS = 0.03  # of the picture's length: the frame round a box that shows the background
_SETTLED = 0.001  # the share of the mask that may still change
_LEAST_PIECE = 0.1  # of the largest, where no scribble says which pieces count


class Style(NamedTuple):
    smoothing: float
    invert: bool  # of two tones, the darker is the foreground
    connected: bool


class _Guess(NamedTuple):
    foreground: Vector
    background: Vector


class Cutter:
    """In `marks`, 1 must be foreground and -1 background; so must all outside the box."""

    def __init__(self, picture: Picture, style: Style, box: Box | None = None) -> None:
        self._shape, self._style, self._has_box = picture.shape, style, box is not None
        self._frame = max(round(_SURROUNDINGS * max(picture.shape)), 1)
        self._box = box or tuple(slice(0, size) for size in picture.shape)
        self._window = tuple(
            slice(max(each.start - self._frame, 0), each.stop + self._frame) for each in self._box
        )
        pixels = picture.pixels[self._window]
        self._shown = None if picture.shown is None else picture.shown[self._window]
        listed = pixels.reshape(-1, pixels.shape[-1]) if self._shown is None else pixels[self._shown]
        if not len(listed):
            raise InputError(f"all of the {'box' if box else 'picture'} is transparent, or not a number")
        cells = np.unravel_index(models.sampled(pixels[..., 0].size), pixels.shape[:-1])  # as in chunks
        sample = pixels[cells] if self._shown is None else pixels[cells][self._shown[cells]]
        sample = sample if len(sample) else listed[np.r_[listed.argmin(axis=0), listed.argmax(axis=0)]]
        scale = Range.of(sample, pixels)
        self._channels, self._sample = scale.channels(pixels), scale.channels(sample)
        self._smoothing = models.smoothing_by_axis(style.smoothing, picture.spacing, len(picture.shape))
        self._solver: GridSolver | None = None
        self._marks = np.zeros(0, np.int8)

    def cut(self, marks: Vector, is_kept: bool = False, **options: Any) -> GridCut:
        """If it `is_kept`, `pin` and `cut_again` may follow."""
        work, self._solver = _Work(options), None
        self._marks = np.full(self._shape, -1, np.int8)
        self._marks[self._box] = marks[self._box]
        if (marks > 0).sum() > (self._marks > 0).sum():
            raise InputError("a scribble on the foreground lies outside the box")
        marks = self._marks[self._window]
        guesses = self._guesses(marks)
        links = self._links(models.AT_EDGES_OF_OBJECTS if guesses else models.AT_EDGES_OF_TONES)
        if guesses and (self._style.connected or self._has_box):
            return self._whole(work.finished(*self._learn(guesses, links, work)))
        if guesses:
            histogram = Histogram.coarse(len(self._channels))
            costs = _colour_costs(histogram, histogram.bins(self._channels), guesses[0])
        else:
            costs = Tones.of(self._sample, self._channels, self._shown).costs(self._channels)
            costs = (costs[1], costs[0]) if self._style.invert else costs
        problem = *_pinned(costs, marks), links, self._shown
        self._solver = GridSolver(*problem) if is_kept else None
        cut = work.do(self._solver.solve) if self._solver else work.do(grid_cut, *problem)
        return self._whole(work.finished(cut, self._kept(cut.labels, work)))

    def pin(self, cells: Any, mark: int) -> None:
        """Of a picture with no box."""
        assert self._solver is not None
        self._marks[cells] = mark
        self._solver.update(cells, *(0, INT32_MAX)[::mark])

    def cut_again(self, **options: Any) -> GridCut:
        """With the new pins, and the colours as they were learned."""
        assert self._solver is not None
        cut = (work := _Work(options)).do(self._solver.solve)
        return work.finished(cut, self._kept(cut.labels, work))

    def _links(self, at_edges: float) -> list[Vector]:
        contrasts = (models.contrast(self._channels, axis) for axis in range(len(self._shape)))
        return [
            models.link_costs(
                each, float(each.mean(dtype=np.float64)) if each.size else 0, smoothing, at_edges
            )
            for each, smoothing in zip(contrasts, self._smoothing, strict=True)
        ]

    def _guesses(self, marks: Vector) -> list[_Guess]:
        """Where each side's colours are first learned. None, if there is too little to go by."""
        foreground, background = marks > 0, marks < 0
        if foreground.any() and background.any() and not self._has_box:
            return [_Guess(foreground, background)]
        if not self._has_box and not (self._style.connected and marks.any()):
            return []
        if not background.any():  # then the picture's edge is the best evidence
            background = ~foreground
            background[
                tuple(
                    slice(self._frame, -self._frame) if size > 3 * self._frame else slice(None)
                    for size in marks.shape
                )
            ] = False
        if foreground.any() and not self._has_box:
            return [_Guess(foreground, background)]
        # Background of a colour that the frame lacks would stay foreground for good, so a second guess starts
        # from the third of the box that is least like the frame (Lempitsky, Kohli, Rother and Sharp, 2009).
        inside, histogram = ~background, Histogram.fine(len(self._channels))
        if not inside.any():
            return []
        bins = histogram.bins(self._channels)
        unlikeness = histogram.costs(histogram.counts(bins[background]))[bins]
        low, high = np.quantile(unlikeness[inside], [1 / 3, 2 / 3])
        bolder = _Guess(
            foreground | inside & (unlikeness >= high), background | (unlikeness <= low) & ~foreground
        )
        return [_Guess(inside, background), bolder]

    def _learn(self, guesses: list[_Guess], links: list[Vector], work: "_Work") -> tuple[GridCut, Vector]:
        """The last cut and its mask, from whichever guess ends with the least cost by its own colours."""
        histogram, marks = Histogram.fine(len(self._channels)), self._marks[self._window]
        bins, shown = histogram.bins(self._channels), True if self._shown is None else self._shown
        ends = []
        for guess in guesses:
            for _ in range(_CUTS_FROM_SCRIBBLES if len(guesses) == 1 else _CUTS_FROM_A_BOX):
                costs = _pinned(
                    _colour_costs(histogram, bins, _Guess(*(each & shown for each in guess))), marks
                )
                if self._solver is None:
                    self._solver = GridSolver(*costs, links, self._shown)
                else:
                    self._solver.update(..., *costs)
                cut = work.do(self._solver.solve)
                mask = self._kept(cut.labels, work)
                change, guess = np.count_nonzero(mask != guess.foreground), _Guess(mask, ~mask)
                if change <= _SETTLED * np.count_nonzero(mask) or not mask.any():
                    break
            counts = [histogram.counts(bins[each & shown]) for each in guess]
            cost = sum(int(each @ histogram.costs(each)) for each in counts)
            cost += sum(int(each[np.diff(mask, axis=axis)].sum()) for axis, each in enumerate(links))
            ends.append(((not mask.any(), cost), cut, mask))
        return min(ends, key=lambda end: end[0])[1:]

    def _kept(self, labels: Vector, work: "_Work") -> Vector:
        """The pieces that hold a scribble; or with none on the foreground, the large ones."""
        marks = self._marks[self._window]
        if not self._style.connected or not (self._has_box or marks.any()):
            return labels
        with Session("maxflow", _Cells(labels.size), progress=work.progress) as session, session.run.on_cpu():
            pieces = pieces_of(labels)
        is_scribbled = (marks > 0).any()
        sizes = np.bincount(pieces[marks > 0] if is_scribbled else pieces[labels], minlength=pieces.max() + 1)
        sizes[0] = 0
        kept: Vector = (sizes > (0 if is_scribbled else _LEAST_PIECE * sizes.max()))[pieces]
        return kept

    def _whole(self, cut: GridCut) -> GridCut:
        if cut.labels.shape == self._shape:
            return cut
        labels = np.zeros(self._shape, bool)
        labels[self._window] = cut.labels
        return replace(cut, labels=labels)


class _Cells(NamedTuple):
    n: int
    m: int = 0


class _Work:
    """Several cuts under one clock."""

    def __init__(self, options: dict[str, Any]) -> None:
        self._options, self._began, self._cuts = options, time.perf_counter(), list[GridCut]()
        self.progress = options.get("progress")

    def do(self, solve: Any, *problem: Any) -> GridCut:
        self._cuts.append(cut := solve(*problem, **self._options))
        return cut

    def finished(self, last: GridCut, mask: Vector) -> GridCut:
        """With its value in the costs' own units. All time outside the cuts counts as building."""
        seconds, stats = Counter[str](), Counter(cuts=len(self._cuts))
        for each in self._cuts:
            seconds.update(asdict(each.timings))
            stats.update(each.stats)
        total = time.perf_counter() - self._began
        timings = Timings(**{**seconds, "build": seconds["build"] + total - seconds["total"], "total": total})
        return replace(last, labels=mask, value=last.value / UNIT, timings=timings, stats=dict(stats))


def _colour_costs(histogram: Histogram, bins: Vector, guess: _Guess) -> tuple[Vector, Vector]:
    first, second = (histogram.costs(histogram.counts(bins[each]))[bins] for each in guess)
    return first, second


def _pinned(costs: tuple[Vector, Vector], marks: Vector) -> tuple[Vector, Vector]:
    costs[0][marks < 0] = costs[1][marks > 0] = INT32_MAX
    return costs
