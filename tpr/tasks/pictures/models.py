"""The costs by which a picture is cut. They are integers, in which UNIT stands for 1.

Each model is learned from a few numbers, and then applied cell by cell, so a volume can go through in parts.
"""

import functools
import operator
from typing import NamedTuple

import numpy as np

from tpr.core.arrays import Vector

UNIT = 1000
SAMPLES = 1 << 16
# What is left of the smoothing at a sharp edge. With tones, a lone pixel then goes and a thin line stays.
AT_EDGES_OF_TONES, AT_EDGES_OF_OBJECTS = 0.3, 0.02
_NATS_PER_UNIT = 20
_UNSEEN = 0.01  # the share of a colour model that is spread over all colours
_OUTLIERS = 0.1  # per cent at each end of the range


def sampled(count: int) -> Vector:
    """Of so many cells: always the same ones, in no pattern that a picture might share."""
    return np.arange(count) if count <= SAMPLES else np.arange(SAMPLES) * 2654435761 % count


class Range(NamedTuple):
    """Of the values, but for a few hot pixels."""

    low: float
    high: float

    @classmethod
    def of(cls, sample: Vector, everything: Vector) -> "Range":
        low, high = np.percentile(sample.astype(np.float64), [_OUTLIERS, 100 - _OUTLIERS])
        return cls(low, high) if low < high else cls(float(everything.min()), float(everything.max()))

    def channels(self, pixels: Vector) -> list[Vector]:
        """As float32, from about 0 to about 1."""
        exact = np.float32 if pixels.dtype.kind != "f" and pixels.itemsize <= 2 else np.float64
        channels = []
        for channel in np.moveaxis(pixels, -1, 0):
            scaled = np.subtract(channel, exact(self.low), dtype=exact)
            scaled /= exact(self.high - self.low or 1)
            channels.append(scaled.clip(-1, 2, scaled).astype(np.float32, copy=False))
        return channels


class Tones(NamedTuple):
    """The two main ones."""

    dark: Vector
    axis: Vector  # from there to the light one

    @classmethod
    def of(cls, sampled_channels: list[Vector], everything: list[Vector], shown: Vector | None) -> "Tones":
        sample = np.column_stack(sampled_channels).astype(np.float64)
        centred = sample - sample.mean(axis=0)
        is_upper = _otsu(centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1])
        if not is_upper.any():  # nearly all is of one tone: the other is whatever differs most
            away = sum(np.abs(each - tone) for each, tone in zip(everything, sample[0], strict=True))
            odd = np.argmax(away if shown is None else away * shown)
            sample = np.array([sample[0], [each.flat[odd] for each in everything]])
            is_upper = np.array([False, True])
        dark, light = sorted((sample[~is_upper].mean(axis=0), sample[is_upper].mean(axis=0)), key=np.sum)
        return cls(dark, UNIT * (light - dark) / (np.square(light - dark).sum() or 1))

    def costs(self, channels: list[Vector]) -> tuple[Vector, Vector]:
        """What a cell pays for the lighter and for the darker: its distance, where theirs is 1."""
        lightness = np.full(channels[0].shape, 0.5 - self.dark @ self.axis, np.float32)
        for channel, weight in zip(channels, self.axis, strict=True):
            lightness += channel * np.float32(weight)
        for_dark = lightness.clip(0, UNIT, lightness).astype(np.int32)
        return UNIT - for_dark, for_dark


def _otsu(values: Vector) -> Vector:
    """The upper side of the split with the most variance between the sides. The values have a mean of 0."""
    ordered, below = np.sort(values), np.arange(1, len(values))
    between = np.cumsum(ordered)[:-1] ** 2 / (below * below[::-1]) * (ordered[1:] > ordered[:-1])
    return values > (ordered[between.argmax()] if between.any() else np.inf)


class Histogram(NamedTuple):
    """How colours are counted."""

    channels: int
    side: int  # bins for each channel
    blur: float  # twice the variance, in bins

    @classmethod
    def coarse(cls, channels: int) -> "Histogram":
        """For one cut, which has only the scribbles to learn from."""
        return cls(channels, count := {1: 64, 2: 32, 3: 16, 4: 12}[channels], count / 16)

    @classmethod
    def fine(cls, channels: int) -> "Histogram":
        return cls(channels, count := {1: 64, 2: 64, 3: 32, 4: 16}[channels], 2 * (count / 50) ** 2)

    def bins(self, channels: list[Vector]) -> Vector:
        bins = np.zeros(channels[0].shape, np.int32)
        for channel in channels:
            bins *= self.side
            bins += (channel * self.side).clip(0, self.side - 1).astype(np.int32)
        return bins

    def counts(self, bins: Vector) -> Vector:
        return np.bincount(bins, minlength=self.side**self.channels)

    def costs(self, counts: Vector) -> Vector:
        """For each bin, how unlikely its colour is among those counted."""
        places, seen = np.arange(self.side), counts.reshape([self.side] * self.channels)
        blur = np.exp(-np.square(np.subtract.outer(places, places)) / self.blur)
        for _ in range(self.channels):
            seen = np.tensordot(seen, blur, (0, 0))
        likelihood = (1 - _UNSEEN) * seen.ravel() / (seen.sum() or 1) + _UNSEEN / seen.size
        costs: Vector = np.rint(-np.log(likelihood) * UNIT / _NATS_PER_UNIT).astype(np.int32)
        return costs


def contrast(channels: list[Vector], axis: int) -> Vector:
    """The squared difference of each pair of neighbours."""
    return functools.reduce(operator.iadd, (np.square(np.diff(each, axis=axis)) for each in channels))


def smoothing_by_axis(smoothing: float, spacing: tuple[float, ...] | None, axes: int) -> list[float]:
    """Neighbours that lie further apart share a smaller face."""
    return [smoothing * min(spacing) / each for each in spacing] if spacing else [smoothing] * axes


def link_costs(contrasts: Vector, mean: float, smoothing: float, at_edges: float) -> Vector:
    """`smoothing` between like neighbours, falling to the share `at_edges` of it. It spoils the contrasts."""
    contrasts *= np.float32(-0.5 / max(mean, 1e-12))
    np.exp(contrasts, out=contrasts)
    contrasts *= np.float32(UNIT * smoothing * (1 - at_edges))
    contrasts += np.float32(UNIT * smoothing * at_edges + 0.5)
    return contrasts.astype(np.int32)
