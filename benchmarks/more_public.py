"""More real networks that tpr was tuned on, most of them no grids.

As in `public`, each construction is the published one; sizes, weights and seeds are ours.
"""

import io
import re
from typing import Any

import numpy as np

import tpr
from benchmarks import pictures
from benchmarks.public import SHARED, UNLIMITED, by_gain, pairs, shared_module
from tpr import Graph


def _photo(name: str) -> Any:
    from skimage.io import imread

    return imread(SHARED / "photos" / name).astype(np.int64)


def _ratings() -> Any:
    return np.loadtxt(SHARED / "graphs/paths/soc-sign-bitcoinotc.csv", np.int64, delimiter=",", skiprows=1)


def _both_ways(near: Any, far: Any, capacities: Any) -> list[tuple[Any, Any, Any]]:
    return [(near, far, capacities), (far, near, capacities)]


def denoise_coins(scale: float) -> Graph:
    """Ishikawa's exact total-variation denoising of a photograph, in eight greys."""
    seen = pictures.grey("coins").astype(np.int64)
    gain = -np.diff(np.square(seen[..., None] - np.arange(16, 256, 32)) // 64, axis=2)
    cells = np.arange(gain.size).reshape(gain.shape)
    sideways = (0, 1, 0), (0, -1, 0), (1, 0, 0), (-1, 0, 0)
    links = ((*pairs(cells, *step), 30) for step in sideways)
    return by_gain(gain, (*pairs(cells, 0, 0, -1), UNLIMITED), *links)


def classify_tissue(scale: float) -> Graph:
    """Blum and Chawla's learning from few labels: each patch of a stained slide joins the six most alike."""
    from scipy.spatial import KDTree

    patches = pictures.photo("immunohistochemistry").reshape(256, 2, 256, 2, 3).swapaxes(1, 2).reshape(-1, 12)
    distances, nearest = (each[:, 1:] for each in KDTree(patches).query(patches, 7))
    alike = 1 + np.rint(100 * np.exp(-np.square(distances / distances.mean()))).astype(np.int64)
    every, gain = np.arange(len(patches))[:, None], np.zeros(len(patches), np.int64)
    brown = (patches[:, 0] - patches[:, 2])[::50]
    gain[::50] = np.where(brown > np.median(brown), UNLIMITED, -UNLIMITED)
    return by_gain(gain, *_both_ways(every, nearest, alike))


def round_trips(scale: float) -> Graph:
    """Bacharach's rounding of Chicago's trip table to whole trips, keeping the sums of rows and columns."""
    origins = shared_module("real").blob("sketch-trips").decode().split("Origin")[1:]
    fractions = np.zeros((len(origins),) * 2)
    for row, text in zip(fractions, origins, strict=True):
        zones, trips = np.array(re.findall(r"(\d+)\s*:\s*([\d.]+)", text), float).reshape(-1, 2).T
        row[zones.astype(int) - 1] = trips % 1
    rows, columns = np.nonzero(fractions)
    gain = np.r_[np.floor(fractions.sum(axis=1)), -np.ceil(fractions.sum(axis=0))].astype(np.int64)
    return by_gain(gain, (rows, len(origins) + columns, 1))


def trust_bitcoin(scale: float) -> Graph:
    """Levien's trust metric on a market's ratings: whom do its ten most active raters vouch for?"""
    table = _ratings()
    raters, rated = table[table[:, 2] > 0, :2].T
    n, seeds = table[:, :2].max() + 1, np.argsort(-np.bincount(raters), kind="stable")[:10]
    steps = tpr.shortest_paths(Graph.from_edges(raters, rated, n=n), seeds).distances
    allowance, users = np.rint(400 / 6.0 ** np.minimum(steps, 9)).astype(np.int64), np.arange(n)
    gain = np.r_[np.where(steps == 0, 400, -1), np.zeros(n, np.int64)]
    return by_gain(gain, (users, n + users, allowance), (n + raters, rated, UNLIMITED))


def separator_frame(scale: float) -> Graph:
    """Sanders and Schulz's least vertex separator, between two far fifths of a stiffness matrix."""
    graph = tpr.read(SHARED / "graphs/triangles/bcsstk13.mtx")
    tails, heads, n = np.r_[graph.tails, graph.heads], np.r_[graph.heads, graph.tails], graph.n
    away = np.argsort(tpr.shortest_paths(Graph.from_edges(tails, heads, n=n), 0).distances, kind="stable")
    gain, every = np.zeros(2 * n, np.int64), np.arange(n)
    gain[away[: n // 5]], gain[n + away[-n // 5 :]] = UNLIMITED, -UNLIMITED
    return by_gain(gain, (every, n + every, 1), (n + tails, heads, UNLIMITED))


def cover_github(scale: float) -> Graph:
    """Nemhauser and Trotter's relaxation of the lightest vertex cover, on a social network."""
    table = io.BytesIO(shared_module("real").blob("github"))
    one, other = np.loadtxt(table, np.int64, delimiter=",", skiprows=1).T
    weights = np.arange(n := max(one.max(), other.max()) + 1) % 200 + 1
    return by_gain(np.r_[weights, -weights], (one, n + other, UNLIMITED), (other, n + one, UNLIMITED))


def select_ibm14(scale: float) -> Graph:
    """Rhys and Balinski's selection: each net of a circuit earns if all its cells are paid for."""
    header, *lines = shared_module("real").blob("ibm14").decode().splitlines()
    nets, cells = map(int, header.split()[:2])
    rows = [line.split() for line in lines[:nets]]
    owners = np.repeat(np.arange(nets), [len(row) for row in rows])
    pins = np.array([pin for row in rows for pin in row], np.int64) - 1
    return by_gain(np.repeat([100, -103], [nets, cells]), (owners, nets + pins, UNLIMITED))


def expand_stereo(scale: float) -> Graph:
    """Boykov, Veksler and Zabih's expansion move, with a vertex between neighbours of different labels."""
    from scipy.ndimage import uniform_filter
    from skimage import data

    left, right = (each.astype(np.int64) for each in data.stereo_motorcycle()[:2])
    shifts = (np.maximum(np.arange(left.shape[1]) - disparity, 0) for disparity in range(64))
    costs = np.stack([np.minimum(np.abs(left - right[:, each]).sum(axis=2), 60) for each in shifts], axis=2)
    labels = uniform_filter(costs.astype(np.float32), (7, 7, 1)).argmin(axis=2)
    alpha, cells = np.bincount(labels.ravel()).argmax(), np.arange(labels.size).reshape(labels.shape)
    now = np.take_along_axis(costs, labels[..., None], 2)[..., 0]
    gain, groups = np.where(labels == alpha, 1000, now - costs[..., alpha]).ravel(), []
    for step in (0, 1), (1, 0):
        ends, marks = pairs(cells, *step), pairs(labels, *step)
        price = np.where(np.abs(np.subtract(*pairs(left, *step))).max(axis=2) < 8, 40, 20)
        same = marks[0] == marks[1]
        groups += _both_ways(ends[0][same], ends[1][same], (price * (marks[0] != alpha))[same])
        between = len(gain) + np.arange(np.count_nonzero(~same))
        gain = np.r_[gain, price[~same]]
        for end, mark in zip(ends, marks, strict=True):
            groups += _both_ways(end[~same], between, (price * (mark != alpha))[~same])
    return by_gain(gain, *groups)


def unwrap_depth(scale: float) -> Graph:
    """The first move of Bioucas-Dias and Valadão's phase unwrapping, on a wrapped map of depths."""
    from scipy.ndimage import distance_transform_edt
    from skimage import data

    depth = data.stereo_motorcycle()[2]
    known = distance_transform_edt(~np.isfinite(depth), return_distances=False, return_indices=True)
    phase = np.angle(np.exp(0.5j * depth[tuple(known)]))
    cells, gain, groups = np.arange(phase.size).reshape(phase.shape), np.zeros(phase.shape, np.int64), []
    for step in (0, 1), (1, 0):
        jump = np.subtract(*pairs(phase, *step))
        stay, up, down = (np.rint(10 * (jump + 2 * np.pi * k) ** 2).astype(np.int64) for k in (0, 1, -1))
        near, far = pairs(gain, *step)
        near += up - stay
        far -= up - stay
        groups.append((*pairs(cells, *step), up + down - 2 * stay))
    return by_gain(gain, *groups)


def schedule_bitcoin(scale: float) -> Graph:
    """Horn's scheduling with interruptions: each of a market's ratings is a job, released on its day."""
    ratings, seconds = _ratings()[:, 2:].T
    release, work, window = (seconds - seconds.min()) // 86400, 8 * np.abs(ratings), 7 + 4 * np.abs(ratings)
    jobs, days = np.repeat(np.arange(len(work)), window), (release + window).max()
    day = release[jobs] + np.arange(len(jobs)) - np.repeat(np.cumsum(window) - window, window)
    machines = int(np.ceil(1.2 * work.sum() / days / 8))
    return by_gain(np.r_[work, np.full(days, -8 * machines)], (jobs, len(work) + day, 8))


def carve_coffee(scale: float) -> Graph:
    """Rubinstein, Shamir and Avidan's seam carving, with forward energy."""
    from skimage import color, data

    around = np.pad(np.rint(color.rgb2gray(data.coffee()) * 255).astype(np.int64), 1, "edge")
    left, right, above, below = around[1:-1, :-2], around[1:-1, 2:], around[:-2, 1:-1], around[2:, 1:-1]
    cells, gain = np.arange(left.size).reshape(left.shape), np.zeros_like(left)
    gain[:, 0], gain[:, -1] = UNLIMITED, -UNLIMITED
    return by_gain(
        gain,
        (*pairs(cells, 0, 1), np.abs(right - left)[:, :-1] + 1),
        (*pairs(cells, -1, 0), np.abs(above - left)[1:]),
        (*pairs(cells, 1, 0), np.abs(below - left)[:-1]),
        *((*pairs(cells, rows, -1), UNLIMITED) for rows in (0, -1, 1)),
    )


def onecut_llama(scale: float) -> Graph:
    """Tang, Gorelick, Veksler and Boykov's OneCut from a box: a grid, and a vertex for each colour bin."""
    photo, truth = _photo("llama.jpg"), np.atleast_3d(_photo("llama-truth.png"))[..., 0]
    cells, gain = np.arange(truth.size).reshape(truth.shape), np.full(truth.shape, -10_000)
    gain[tuple(slice(max(each.min() - 10, 0), each.max() + 10) for each in np.nonzero(truth))] = 10
    bins = np.unique((photo // 8 @ [1024, 32, 1]).ravel(), return_inverse=True)[1]
    groups = _both_ways(cells.ravel(), truth.size + bins, 9)
    steps = (0, 1), (1, 0), (1, 1), (1, -1)
    contrasts = [np.square(np.subtract(*pairs(photo, *step))).sum(axis=2) for step in steps]
    for step, contrast in zip(steps, contrasts, strict=True):
        alike = np.rint(90 * np.exp(-contrast / 2 / contrasts[0].mean()) / np.hypot(*step)).astype(np.int64)
        groups += _both_ways(*pairs(cells, *step), alike + 1)
    return by_gain(np.r_[gain.ravel(), np.zeros(bins.max() + 1, np.int64)], *groups)


def colours_transport(scale: float) -> Graph:
    """Strassen's coupling: how much of one photograph's colours can move a short way, to match another's?"""
    from scipy.spatial import KDTree

    (ours, supplies), (theirs, counts) = (
        np.unique(_photo(name).reshape(-1, 3) // 4, axis=0, return_counts=True)
        for name in ("bush.jpg", "grave.jpg")
    )
    demands = np.rint(counts * supplies.sum() / counts.sum()).astype(np.int64)
    near = KDTree(ours).sparse_distance_matrix(KDTree(theirs), 3, output_type="ndarray")
    near = np.sort(near, order=["i", "j"])
    return by_gain(np.r_[supplies, -demands], (near["i"], len(ours) + near["j"], UNLIMITED))


_PICTURES = denoise_coins, classify_tissue, expand_stereo, unwrap_depth, carve_coffee, onecut_llama
_PLANS = colours_transport, round_trips, schedule_bitcoin, select_ibm14
_NETWORKS = cover_github, trust_bitcoin, separator_frame
MORE_REAL = {each.__name__: each for each in (*_PICTURES, *_PLANS, *_NETWORKS)}
