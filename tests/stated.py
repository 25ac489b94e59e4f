"""Small networks with any mix of features, as a user states them; and their exact answers."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import lp
import numpy as np

import tpr

INF = math.inf
UNITS = (1, 1, Fraction(1, 100), Fraction(1, 7))
HUGE = (10**12, 10**15, 10**18, 10**30, 10**300)


@dataclass
class Row:
    tail: int
    head: int
    is_two_way: bool
    capacity: object
    cost: object
    lower: object


@dataclass
class Network:
    n: int
    rows: list
    zones: set
    limits: dict
    supplies: dict
    sources: list
    sinks: list
    spare: bool


def draw_amount(rng, unit, huge):
    chance = rng.random()
    return INF if chance < 0.1 else huge if huge and chance < 0.3 else unit * rng.randrange(10)


def draw(rng, has_terminals):
    n, unit, price = rng.randint(2, 6), rng.choice(UNITS), rng.choice(UNITS)
    huge, dear = (rng.choice(HUGE) if rng.random() < 0.3 else 0 for _ in range(2))
    two_way, bounded, gains, zoned, limited = (rng.choice([0, share]) for share in (0.5, 0.2, 0.25, 0.3, 0.4))
    rows = []
    for _ in range(rng.randint(n, 2 * n + 2)):
        row = Row(
            rng.randrange(n), rng.randrange(n), rng.random() < two_way, draw_amount(rng, unit, huge), 0, 0
        )
        is_free = not row.is_two_way or rng.random() < 0.05
        row.cost = dear if dear and rng.random() < 0.3 else price * rng.randrange(10)
        row.cost *= -1 if is_free and rng.random() < gains else 1
        row.lower = min(unit * rng.randint(1, 3), row.capacity) if is_free and rng.random() < bounded else 0
        rows.append(row)
    order, zones = rng.sample(range(n), n), {v for v in range(n) if rng.random() < zoned}
    limits = {v: draw_amount(rng, unit, huge) for v in range(n) if rng.random() < limited}
    network = Network(n, rows, zones, limits, {}, [], [], not has_terminals and rng.random() < 0.3)
    ends = order[: rng.randint(2, min(n, 4))]
    if has_terminals:
        return replace(network, sources=ends[::2], sinks=ends[1::2])
    network.supplies = {v: unit * rng.randint(-3, 2) for v in ends[1:]}
    network.supplies[ends[0]] = -sum(network.supplies.values())
    if network.spare:
        network.supplies[ends[0]] += rng.choice([unit, huge])
    return network


def typed(values):
    """As they would stand in a table."""
    values = list(values)
    is_whole = all(each == INF or (isinstance(each, int) and abs(each) < 2**63) for each in values)
    return values if is_whole else list(map(float, values))


def by_vertex(mapping):
    return dict(zip(mapping, typed(mapping.values()), strict=True))


def column(network, name):
    return typed(getattr(row, name) for row in network.rows)


def bare_graph(network):
    """With its directions, capacities and zones."""
    tails, heads, is_two_way = (np.array(column(network, name)) for name in ("tail", "head", "is_two_way"))
    graph = tpr.Graph.from_edges(tails, heads, n=network.n).mirrored(is_two_way.astype(bool))
    zones = np.isin(range(network.n), list(network.zones))
    return graph.with_weights(column(network, "capacity")).with_columns(zones=zones)


def posed(rng, network, roles):
    """A graph that has some of these roles as its columns, and arguments for the others."""
    graph, given = bare_graph(network), {"costs": column(network, "cost"), "lower": column(network, "lower")}
    given |= {"vertex_capacities": by_vertex(network.limits), "supplies": by_vertex(network.supplies) or None}
    arguments = {role: given[role] for role in roles if rng.random() < 0.5}
    for role in sorted(given.keys() - arguments.keys()):
        if isinstance(values := given[role], dict):
            values = [values.get(v, 0 if role == "supplies" else INF) for v in range(network.n)]
            graph = graph.with_columns(**{role: np.array(values, object if INF in values else None)})
        elif values is not None:
            graph = graph.with_columns(**{role: graph.rows.spread(np.array(values))})
    return graph.with_weights(column(network, "capacity")) if rng.random() < 0.5 else graph, arguments


def has_no_direction(network, with_costs):
    """Which way such a row is best used is a hard problem, and tpr refuses it."""
    two_way = [row for row in network.rows if row.is_two_way and row.tail != row.head]
    return any(row.lower or (with_costs and row.cost < 0 and row.capacity) for row in two_way)


def ways(network):
    """(row, from, to), for each direction of each row."""
    along = [(row, row.tail, row.head) for row in network.rows]
    return along + [(row, head, tail) for row, tail, head in along if row.is_two_way and tail != head]


def constraints(network):
    """On a variable for each of `ways`; and the coefficients of what reaches the sinks."""
    arcs, found, arrives = ways(network), [], np.zeros(len(ways(network)), int)
    has_bounds = any(row.lower for row in network.rows)
    for row in network.rows:
        found.append((row.lower or -INF, [int(each is row) for each, *_ in arcs], row.capacity))
    for v in range(network.n):
        leaves, enters = (np.array([int(arc[end] == v) for arc in arcs]) for end in (1, 2))
        supply = network.supplies.get(v, 0)
        least, most = min(supply, 0) if network.spare else supply, supply
        if v in network.sources + network.sinks:
            least, most = (-INF, INF) if has_bounds else (0, INF) if v in network.sources else (-INF, 0)
        found.append((least, (leaves - enters).tolist(), most))
        receives, sends = v in network.sinks or supply < 0, v in network.sources or supply > 0
        found.append((-INF, (enters if receives else leaves).tolist(), network.limits.get(v, INF)))
        if v in network.zones:
            found.append((-INF, (leaves * (not sends) + enters * (not receives)).tolist(), 0))
        arrives += (enters - leaves) * (v in network.sinks)
    return found, arrives.tolist()


def greatest_flow(network):
    found, arrives = constraints(network)
    value, flows = lp.minimize([-each for each in arrives], found)
    return value if flows is None else -value, flows


def cheapest_flow(network):
    found, arrives = constraints(network)
    if network.sources:
        value, flows = greatest_flow(network)
        if flows is None:
            return value, None
        found.append((value, arrives, value))
    return lp.minimize([row.cost for row, *_ in ways(network)], found)


def breaches(network, flows, slack):
    """The constraints that these net flows of the rows break."""
    of_row = dict(zip(map(id, network.rows), map(Fraction, flows), strict=True))
    along = [max(of_row[id(row)] * (1 if tail == row.tail else -1), 0) for row, tail, _ in ways(network)]
    totals = (
        (each, sum(a * x for a, x in zip(each[1], along, strict=True))) for each in constraints(network)[0]
    )
    return [each for each, total in totals if not each[0] <= total + slack or not total - slack <= each[2]]
