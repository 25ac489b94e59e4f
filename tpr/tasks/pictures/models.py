"""The costs by which `segment` cuts a picture. They are integers, in which UNIT stands for 1."""

import functools
import operator

import numpy as np

from tpr.core.arrays import Vector
from tpr.formats.pictures.picture import Picture

UNIT = 1000
_SAMPLES = 1 << 16
_NATS_PER_UNIT = 20
_BINS = {1: 64, 2: 32, 3: 16, 4: 12}  # for each channel, by their number
_UNSEEN = 0.01  # the share of a colour model that is spread over all colours
_OUTLIERS = 0.1  # per cent at each end of the range


def channels_of(picture: Picture) -> list[Vector]:
    """As float32, from about 0 to about 1, so that neither the depth nor a few hot pixels matter."""
    sample = _sample(picture, picture.pixels).astype(np.float64)
    low, high = np.percentile(sample, [_OUTLIERS, 100 - _OUTLIERS])
    if low == high:
        low, high = float(picture.pixels.min()), float(picture.pixels.max())
    exact = np.float32 if picture.pixels.dtype.kind != "f" and picture.pixels.itemsize <= 2 else np.float64
    channels = []
    for channel in np.moveaxis(picture.pixels, -1, 0):
        scaled = np.subtract(channel, exact(low), dtype=exact)
        scaled /= exact(high - low or 1)
        channels.append(scaled.clip(-1, 2, scaled).astype(np.float32, copy=False))
    return channels


def _sample(picture: Picture, values: Vector) -> Vector:
    """Of the cells that are shown, always the same ones, in no pattern that a picture might share."""
    listed = (
        values.reshape(picture.n, -1) if picture.shown is None else np.atleast_2d(values[picture.shown].T).T
    )
    if len(listed) <= _SAMPLES:
        return listed
    return listed[np.arange(_SAMPLES) * 2654435761 % len(listed)]


def two_tones(picture: Picture, channels: list[Vector]) -> tuple[Vector, Vector]:
    """What a cell pays for the lighter and for the darker tone: its distance, where theirs is 1."""
    sample = np.hstack([_sample(picture, each) for each in channels]).astype(np.float64)
    centred = sample - sample.mean(axis=0)
    is_upper = _otsu(centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1])
    if not is_upper.any():  # nearly all is of one tone: the other is whatever differs most
        away = sum(np.abs(each - tone) for each, tone in zip(channels, sample[0], strict=True))
        odd = np.argmax(away if picture.shown is None else away * picture.shown)
        sample, is_upper = (
            np.array([sample[0], [each.flat[odd] for each in channels]]),
            np.array([False, True]),
        )
    dark, light = sorted((sample[~is_upper].mean(axis=0), sample[is_upper].mean(axis=0)), key=np.sum)
    axis = UNIT * (light - dark) / (np.square(light - dark).sum() or 1)
    lightness = np.full(picture.shape, 0.5 - dark @ axis, np.float32)
    for channel, weight in zip(channels, axis, strict=True):
        lightness += channel * np.float32(weight)
    for_dark = lightness.clip(0, UNIT, lightness).astype(np.int32)
    return UNIT - for_dark, for_dark


def _otsu(values: Vector) -> Vector:
    """The upper side of the split with the most variance between the sides. The values have a mean of 0."""
    ordered, below = np.sort(values), np.arange(1, len(values))
    between = np.cumsum(ordered)[:-1] ** 2 / (below * below[::-1]) * (ordered[1:] > ordered[:-1])
    return values > (ordered[between.argmax()] if between.any() else np.inf)


def colour_costs(channels: list[Vector], *strokes: Vector) -> list[Vector]:
    """For each stroke, how unlikely each cell's colour is among the stroke's."""
    count = _BINS[len(channels)]
    bins = np.zeros(channels[0].shape, np.int32)
    for channel in channels:
        bins *= count
        bins += (channel * count).clip(0, count - 1).astype(np.int32)
    blur = np.exp(-np.square(np.subtract.outer(np.arange(count), np.arange(count))) / (count / 16))
    costs = []
    for stroke in strokes:
        seen = np.bincount(bins[stroke], minlength=count ** len(channels)).reshape([count] * len(channels))
        for _ in channels:
            seen = np.tensordot(seen, blur, (0, 0))
        likelihood = (1 - _UNSEEN) * seen.ravel() / (seen.sum() or 1) + _UNSEEN / seen.size
        costs.append(np.rint(-np.log(likelihood) * UNIT / _NATS_PER_UNIT).astype(np.int32)[bins])
    return costs


def contrast_costs(channels: list[Vector], smoothing: float, at_edges: float) -> list[Vector]:
    """For each axis: `smoothing` between like neighbours, falling to the share `at_edges` of it."""
    links = []
    for axis in range(channels[0].ndim):
        step = functools.reduce(operator.iadd, (np.square(np.diff(each, axis=axis)) for each in channels))
        step *= np.float32(-0.5 / max(float(step.mean(dtype=np.float64)) if step.size else 0, 1e-12))
        np.exp(step, out=step)
        step *= np.float32(UNIT * smoothing * (1 - at_edges))
        step += np.float32(UNIT * smoothing * at_edges + 0.5)
        links.append(step.astype(np.int32))
    return links
