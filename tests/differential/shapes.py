"""Graphs of odd shapes, numbered and listed in odd ways."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Arcs(NamedTuple):
    n: int
    tails: np.ndarray
    heads: np.ndarray
    rank: np.ndarray  # each vertex's place in the order that the shape was built in

    def with_arc(self, tail, head):
        return self._replace(tails=np.r_[self.tails, tail], heads=np.r_[self.heads, head])

    def acyclic(self):
        """Without loops, and with every arc turned towards the higher rank."""
        tails, heads = self.tails[self.tails != self.heads], self.heads[self.tails != self.heads]
        forward = self.rank[tails] < self.rank[heads]
        return self._replace(tails=np.where(forward, tails, heads), heads=np.where(forward, heads, tails))


def _both_ways(tails, heads):
    return np.r_[tails, heads], np.r_[heads, tails]


def _uniform(rng, n):
    return rng.integers(n, size=(2, int(n * rng.uniform(0.8, 4))))


def _chain(rng, n):
    links = np.arange(n - 1), np.arange(1, n)
    return _both_ways(*links) if rng.random() < 0.5 else links


def _chain_of_cycles(rng, n):
    length = rng.integers(2, 20)
    firsts = np.arange(0, n - length, length)
    return np.r_[np.arange(n - 1), firsts + length - 1], np.r_[np.arange(1, n), firsts]


def _star(rng, n):
    return _both_ways(np.zeros(n - 1, int), np.arange(1, n))


def _hubs(rng, n):
    """Degrees follow a power law."""
    skewed = (n * rng.random(3 * n) ** rng.uniform(3, 8)).astype(int)
    ends = np.array([skewed, rng.integers(n, size=3 * n)])
    return rng.permuted(ends, axis=0)


def _tree(rng, n):
    children = np.arange(1, n)
    return _both_ways(rng.integers(children), children)


def _grid(rng, n):
    width = math.isqrt(n)
    across, down = np.flatnonzero(np.arange(1, n) % width), np.arange(n - width)
    return _both_ways(np.r_[across, down], np.r_[across + 1, down + width])


def _layers(rng, n):
    width = n // rng.integers(2, 30)
    tails = rng.integers(n - width, size=3 * n)
    return tails, np.minimum((tails // width + 1) * width + rng.integers(width, size=3 * n), n - 1)


def _band(rng, n):
    """A deep DAG, whose arcs are all short."""
    tails = rng.integers(n - 1, size=3 * n)
    return tails, np.minimum(tails + rng.integers(1, 50, 3 * n), n - 1)


def _ring_of_cliques(rng, n):
    size = rng.integers(3, 7)
    firsts = np.arange(0, n - size + 1, size)
    tails, heads = (np.add.outer(firsts, ends).ravel() for ends in np.nonzero(1 - np.eye(size)))
    return np.r_[tails, firsts], np.r_[heads, np.roll(firsts, -1)]


def _dense_core(rng, n):
    """Many triangles and long rows, with every other vertex hanging from them."""
    core = math.isqrt(2 * n)
    tails, heads = rng.integers(core, size=(2, n))
    return np.r_[tails, rng.integers(core, size=n - core)], np.r_[heads, np.arange(core, n)]


class Shape(NamedTuple):
    build: Callable
    depth: Callable[[int], int]  # roughly how many rounds a search takes on so many vertices
    longest_row: Callable[[int], int] = lambda n: 20


SHAPES = {
    "uniform": Shape(_uniform, lambda n: 30),
    "chain": Shape(_chain, lambda n: n),
    "chain of cycles": Shape(_chain_of_cycles, lambda n: n),
    "star": Shape(_star, lambda n: 10, lambda n: 2 * n),
    "hubs": Shape(_hubs, lambda n: 30, lambda n: n),
    "tree": Shape(_tree, lambda n: 50),
    "grid": Shape(_grid, lambda n: 2 * math.isqrt(n)),
    "layers": Shape(_layers, lambda n: 30),
    "band": Shape(_band, lambda n: n // 10),
    "ring of cliques": Shape(_ring_of_cliques, lambda n: n // 3),
    "dense core": Shape(_dense_core, lambda n: 30, lambda n: 2 * math.isqrt(n)),
}


def make_arcs(rng, shape, n):
    """The shape, perhaps with isolated vertices, repeats and loops, in any numbering and any order."""
    used = int(n * rng.uniform(0.1, 0.9)) if rng.random() < 0.2 else n
    tails, heads = SHAPES[shape].build(rng, used)
    if rng.random() < 0.3:
        repeats, loops = rng.integers(len(tails), size=len(tails) // 4), rng.integers(used, size=used // 10)
        tails, heads = np.r_[tails, tails[repeats], loops], np.r_[heads, heads[repeats], loops]
    names = [np.arange(n), np.arange(n)[::-1], rng.permutation(n)][rng.integers(3)]
    tails, heads = names[tails], names[heads]
    listing = rng.choice(["as built", "by tail", "by head", "shuffled"], p=[0.2, 0.2, 0.1, 0.5])
    if listing == "shuffled":
        order = rng.permutation(len(tails))
    else:
        order = slice(None) if listing == "as built" else np.argsort(tails if listing == "by tail" else heads)
    return Arcs(n, tails[order], heads[order], np.argsort(names))
