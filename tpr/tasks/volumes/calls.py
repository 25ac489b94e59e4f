"""What a worker does for one chunk. Each function takes its site, and then the chunk's blocks or its core."""

import contextlib
import hashlib
import math
import pickle
import zlib
from collections.abc import Iterator
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from tpr.core import device
from tpr.core.arrays import Vector
from tpr.core.errors import InputError, UnboundedFlowError
from tpr.kernels.grids import regions
from tpr.kernels.grids.costs import Costs
from tpr.kernels.grids.loading import InvalidCellError
from tpr.kernels.grids.regions import FAR, OPEN, TRUE, Core, Exits, LoadedCore
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.workspace import drop
from tpr.tasks.grids.inputs import cell_at, greatest_cost, is_paid, mask_of, terms_of
from tpr.tasks.grids.scaling import Plan, largest_of
from tpr.tasks.grids.two_labels import link_flows
from tpr.tasks.methods import FLOW, find_method
from tpr.tasks.volumes.amounts import hardest, total_of
from tpr.tasks.volumes.chunks import Chunk
from tpr.tasks.volumes.workers import Site


class Survey(NamedTuple):
    greatest: list[float]  # of each of the volume's links, inside the chunk
    faces: list[tuple[Vector | None, dict[int, Vector]]]  # the mask there; and the caps that leave, by link
    sample: Vector
    largest: float  # finite cost


class Reduced(NamedTuple):
    sides: list[Vector]  # of each face's cells
    pieces: Vector  # of each port
    size: int  # of the core
    true: int  # cells outside it
    labels: bytes  # with the core false
    digest: bytes  # of the input, if asked for


class Kept(NamedTuple):
    core: Core
    labels: bytes


class Priced(NamedTuple):
    cost: Any
    avoidable: float
    true: int
    faces: list[Vector]  # their labels
    dearest: tuple[float, list[tuple[int, ...]]]  # link that is paid, and its two cells


def packed(labels: Vector) -> bytes:
    return zlib.compress(np.packbits(labels).tobytes(), 1)


def unpacked(labels: bytes, shape: tuple[int, ...]) -> Vector:
    bits = np.frombuffer(zlib.decompress(labels), np.uint8)
    return np.unpackbits(bits, count=math.prod(shape)).view(bool).reshape(shape)


def packed_flow(units: Vector, numbers: Vector) -> bytes:
    """Over a seam: as the kernels have it, and as the verifier has."""
    return zlib.compress(pickle.dumps((units, numbers)), 1)


@contextlib.contextmanager
def _running(site: Site, name: str) -> Iterator[tuple[ModuleType, Run]]:
    """On one thread: Dask has one for each call. No memory is kept, since Dask could not spill it."""
    method = FLOW.on("cpu") if name == "auto" else find_method("maxflow", name)
    with device.tpr_errors(), Run(device.backend("cpu", site.listen), 1, None, site.listen) as run:
        run.method = method.name
        try:
            yield method.load(), run
        finally:
            _free(run)


def _free(run: Run) -> None:
    if run.backend.keeps_rows:  # Taichi's launcher would compile again
        for workspace in list(run.workspaces.values()):
            drop(workspace)


def survey(chunk: Chunk, with_cells: bool, site: Site, blocks: list[Any]) -> Survey:
    """Without `with_cells`, the blocks lack the two terminal costs."""
    links, mask = chunk.links_from(blocks[2 * with_cells :])
    blank = np.broadcast_to(0, chunk.shape)
    costs = chunk.costs(blocks) if with_cells else Costs(blank, blank, (), mask_of(mask, chunk.shape))
    greatest = [greatest_cost(costs, each, chunk.origin) if each.fits(chunk.shape) else 0 for each in links]
    faces = [
        (
            None if costs.mask is None else costs.mask[face.box].copy(),
            {
                index: link.caps[face.box].copy()
                for index, link in enumerate(links)
                if link.offset == face.offset and link.caps.ndim
            },
        )
        for face in chunk.faces
    ]
    if not chunk.is_float:
        return Survey(greatest, faces, np.zeros(0), 0)
    arrays = [each if costs.mask is None else each[costs.mask] for each in (costs.source, costs.sink)]
    for link in (each for each in costs.links if each.caps.ndim):
        caps = link.inside(chunk.shape)
        arrays.append(caps if costs.mask is None else caps[costs.joined(link)])
    return Survey(greatest, faces, hardest(arrays), largest_of(arrays))


def _at_faces(chunk: Chunk, values: list[Any]) -> Vector:
    spread = (
        np.broadcast_to(each, face.shape).ravel() for face, each in zip(chunk.faces, values, strict=True)
    )
    return np.concatenate([np.zeros(0, np.int64), *spread])


def _boundary_cells(chunk: Chunk) -> Vector:
    return np.concatenate([np.zeros(0, np.int32), *(face.cells(chunk.shape) for face in chunk.faces)])


def _within_units(costs: Costs, plan: Plan) -> Costs:
    """The kernels cap floats themselves."""
    if plan.scale.base != 1:
        return costs
    most = plan.units.most_arc
    links = (
        each._replace(caps=np.asarray(np.minimum(each.caps, most))) if each.caps.dtype == np.int64 else each
        for each in costs.links
    )
    return Costs(costs.source, costs.sink, tuple(links), costs.mask)


def _refusal(chunk: Chunk, costs: Costs, position: int) -> Exception:
    cell = tuple(np.add(chunk.origin, cell_at(position, chunk.shape)).tolist())
    for name, caps in (("source_caps", costs.source), ("sink_caps", costs.sink)):
        if not caps.flat[position] > -math.inf:
            return InputError(
                f"the cell {cell} has {name} {caps.flat[position]}, but a cost must be above -inf"
            )
    message = f"every labelling costs infinity: the cell {cell} must be false, and must be true"
    return UnboundedFlowError(message, [cell])


def reduce(
    chunk: Chunk, plan: Plan, name: str, caps: list[Any], with_digest: bool, site: Site, blocks: list[Any]
) -> tuple[Reduced, Any]:
    """`caps` has those outwards and those inwards, for each face."""
    costs = _within_units(chunk.costs(blocks), plan)
    outward, inward = (_at_faces(chunk, [each[way] for each in caps]) for way in range(2))
    with _running(site, name) as (method, run):
        try:
            sides, core = regions.reduce(
                method, costs, plan.units, _boundary_cells(chunk), inward, outward, run
            )
        except InvalidCellError as error:
            raise _refusal(chunk, costs, error.cell) from None
        _free(run)
        pieces = LoadedCore(core, core.flow.inflow, run).pieces()
    digest = hashlib.sha256()
    for each in (costs.source, costs.sink, costs.mask_array, outward, inward) if with_digest else ():
        digest.update(each.data)
    for link in costs.links if with_digest else ():
        digest.update(link.caps.data)
    sides = sides.reshape(chunk.shape)
    faces, labels = [sides[face.box].copy() for face in chunk.faces], packed(sides == TRUE)
    reply = Reduced(
        faces, pieces, len(core.cells), int(np.count_nonzero(sides == TRUE)), labels, digest.digest()
    )
    return reply, site.keep(Kept(core, labels)) if (sides == OPEN).any() else None


def discharge(name: str, exits: Exits, site: Site, handle: Any) -> tuple[Vector, Vector, float]:
    """Returns what each port sent, its level, and the excess that is left."""
    kept = site.open(handle)
    with _running(site, name) as (method, run):
        sent, levels = LoadedCore(kept.core, exits.inflow, run).discharge(method, exits)
    site.keep(kept, handle)
    return (
        sent.astype(exits.room.dtype),
        levels,
        float(np.maximum(kept.core.flow.excess, 0).sum(dtype=np.float64)),
    )


def label(name: str, inflow: Vector, levels: Vector, site: Site, handle: Any) -> bytes:
    core, decided = site.open(handle)
    labels = unpacked(decided, (core.size,))
    with _running(site, name) as (method, run):
        labels[core.cells] = LoadedCore(core, inflow, run).labels(method, levels < FAR)
    return packed(labels)


def price(chunk: Chunk, plan: Plan, found: bytes, limit: float, site: Site, blocks: list[Any]) -> Priced:
    """It names the dearest link only if that costs more than the limit."""
    costs, labels = chunk.costs(blocks), unpacked(found, chunk.shape)
    terms, avoidable, dearest = terms_of(costs, labels), 0.0, (0.0, list[Any]())
    if chunk.is_float:
        lesser = np.minimum(costs.source, costs.sink)
        with np.errstate(over="ignore"):
            beyond = terms[0] - (lesser if costs.mask is None else lesser[costs.mask]).astype(np.float64)
            avoidable = sum(float(each.sum(dtype=np.float64)) for each in (beyond, *terms[1:]))
    for link, paid in zip(costs.links, terms[1:], strict=True):
        if (most := paid.max(initial=0).item()) > max(limit, dearest[0]):
            tails, heads = link.tails(chunk.shape), link.heads(chunk.shape)
            places = np.argwhere(is_paid(link, labels[tails], labels[heads]) & costs.joined(link))
            cell = places[paid.argmax()] + chunk.origin + [each.start for each in tails]
            dearest = most, [tuple(cell.tolist()), tuple((cell + link.offset).tolist())]
    cost = sum(total_of(each, plan.scale) for each in terms)
    faces = [labels[face.box].copy() for face in chunk.faces]
    return Priced(cost, avoidable, int(np.count_nonzero(labels)), faces, dearest)


def balance(
    chunk: Chunk,
    plan: Plan,
    found: bytes,
    flows: list[tuple[int, bytes]],
    site: Site,
    blocks: list[Any],
) -> list[Any]:
    """Finds a flow inside for those over its faces, each with its sign, and has it weighed."""
    from tpr.verify.grids import balances_of, pairs_of

    costs, cells = chunk.costs(blocks), _boundary_cells(chunk)
    inflows = [[sign * each for each in pickle.loads(zlib.decompress(flow))] for sign, flow in flows]
    units, numbers = ([each[kind] for each in inflows] for kind in range(2))
    with _running(site, "auto") as (method, run):
        loaded = regions.with_inflow(
            _within_units(costs, plan), plan.units, cells, _at_faces(chunk, units), run
        )
        loaded.solve(method, run)
        residual = loaded.residual()
    inflow = np.zeros(costs.n, np.float64 if chunk.is_float else np.int64)
    np.add.at(inflow, cells, _at_faces(chunk, numbers))
    pairs, labels = pairs_of(costs, link_flows(costs, residual, plan)), unpacked(found, chunk.shape)
    return balances_of(
        costs.source, costs.sink, costs.mask, pairs, labels, chunk.is_float, inflow.reshape(chunk.shape)
    )
