"""From Dask arrays to their cut: survey, scale, reduce, sweep, label, price, verify."""

import itertools
import math
import uuid
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import dask.array as da
import numpy as np

from tpr.core.arrays import Vector
from tpr.core.errors import InputError, UnboundedFlowError
from tpr.core.graph import MAX_VERTICES
from tpr.core.results import Result
from tpr.kernels.grids.energy import Energy
from tpr.kernels.maxflow.network.grid import MOST_DIRECTIONS
from tpr.tasks.grids.inputs import checked_value, greatest_of, is_paid
from tpr.tasks.grids.scaling import (
    Extent,
    OutOfRangeError,
    Plan,
    finer_plan,
    largest_of,
    most_arc_of,
    plan_for,
)
from tpr.tasks.methods import NEED_ARC_LISTS
from tpr.tasks.session import Options, Session
from tpr.tasks.volumes import calls, checkpoints
from tpr.tasks.volumes.amounts import hardest, total_of
from tpr.tasks.volumes.boundary import Boundary
from tpr.tasks.volumes.chunks import Volume
from tpr.tasks.volumes.regrouping import larger_chunks
from tpr.tasks.volumes.seams import Seam, seams_of
from tpr.tasks.volumes.sweeps import Sweeps
from tpr.tasks.volumes.workers import Workers, hired

_REGROUP_FROM, _MOSTLY_OPEN = 1 << 17, 1 / 2  # cells, and their share
_MOST_CELLS = 1 << 23  # of a chunk that tpr chooses


class _Found(NamedTuple):
    labels: list[bytes]  # of each chunk
    faces: list[list[Vector]]  # and of its faces
    boundary: Boundary
    energy: Energy
    true: int
    dearest: tuple[float, list[tuple[int, ...]]]  # as in `Priced`


def bytes_a_cell(directions: int, is_wide: bool) -> int:
    """The most that one call takes: for the costs, a network, a method, and the flow before and after."""
    return 100 + 2 * max(directions, 2) * (48 if is_wide else 32)


def cut_volume(volume: Volume, options: Options, checkpoint: Any) -> dict[str, Any]:
    """The fields of a GridCut."""
    session = Session("maxflow", volume, *options, may_take_gpu=False)
    if options.method in NEED_ARC_LISTS:
        raise InputError(f"the {options.method} method needs a whole graph, so it cannot cut Dask arrays")
    if session.arch != "cpu":
        session.note(f"chunks are cut on the cpu, not on {session.arch}")
        session.arch = "cpu"
    folder = None if checkpoint is None else checkpoints.prepared(checkpoint)
    with session, hired(lambda left: _waiting(session, left)) as workers:
        workers.idling = partial(session.run.backend.idling, session.run)  # calls may run in this process
        session.run.method = "region-discharge"
        if not volume.n:
            value, labels = 0.0 if volume.is_float else 0, da.zeros(volume.shape, dtype=bool, chunks=-1)
        else:
            try:
                value, labels = _answer(volume, workers, session, folder)
            except (OutOfRangeError, OverflowError):
                raise InputError("in Dask arrays, floats must lie between 1e-280 and 1e280 in size") from None
            if resumed := session.run.stats.get("resumed_sweeps"):
                session.note(f"went on from sweep {resumed} of the checkpoint")
        return {"value": value, "labels": labels, **session.report()}


class _OpenError(Exception):
    """So many cells stay open that it is quicker to begin again, in the chunks that it carries."""


def _answer(volume: Volume, workers: Workers, session: Session, folder: Path | None) -> tuple[Any, Any]:
    """A checkpoint keeps the caller's chunks, since others would depend on the memory that is free."""
    try:
        return _Solve(volume, workers, session, folder, may_regroup=folder is None).answer()
    except _OpenError as error:
        regrouped = volume.in_chunks(error.args[0])
    value, labels = _Solve(regrouped, workers, session, None, may_regroup=False).answer()
    return value, labels.rechunk(volume.chunks)


def _waiting(session: Session, left: int) -> None:
    session.run.tick(**({"active": left} if session.run.is_due() else {}))


class _Solve:
    def __init__(
        self, volume: Volume, workers: Workers, session: Session, folder: Path | None, may_regroup: bool
    ) -> None:
        self._may_regroup = may_regroup and volume.n >= _REGROUP_FROM
        self._volume, self._workers, self._session, self._folder = volume, workers, session, folder
        self._run, self._checkpoints = session.run, list[checkpoints.Checkpoint]()
        self._directions = len({max(link.offset, tuple(np.negative(link.offset))) for link in volume.links})
        self._cells = max(math.prod(each.shape) for each in volume.parts)
        if self._directions > MOST_DIRECTIONS:
            raise InputError(f"Dask arrays may have links in up to {MOST_DIRECTIONS} directions")
        self._require_room(is_wide=volume.is_float)
        with self._run.phase("build"):
            self._seams, self._extent, self._sample = self._survey()

    def _require_room(self, is_wide: bool) -> None:
        axes = max(sum(size > 1 for size in self._volume.shape), 1)
        self._workers.require_room(self._cells, bytes_a_cell(self._directions, is_wide), axes)
        if self._cells * max(self._directions, 2) > MAX_VERTICES:
            raise InputError(
                f"a chunk of {self._cells:,} cells is too large to index: make the chunks smaller"
            )

    def _survey(self) -> tuple[list[Seam], Extent, Vector]:
        """It reads no array that has no say in the scale."""
        volume, origin = self._volume, np.zeros(len(self._volume.shape), np.int64)
        with_cells = volume.is_float or any(
            isinstance(each._meta, np.ma.MaskedArray) for each in volume.arrays[:2]
        )
        greatest = [
            0 if each.caps is None else greatest_of(each.caps, True, origin, each.offset)
            for each in volume.links
        ]
        surveys, arrays = [], volume.arrays[0 if with_cells else 2 :]
        if arrays:
            surveys = self._workers.on_blocks(
                [partial(calls.survey, each, with_cells) for each in volume.parts], arrays
            )
            greatest = [
                max(each) for each in zip(greatest, *(each.greatest for each in surveys), strict=True)
            ]
        seams = list(seams_of(volume, [each.faces for each in surveys] or None, greatest))
        sample, largest = np.zeros(0), 0.0
        if volume.is_float:
            rest = [
                np.atleast_1d(link.caps)
                for links in (volume.links, *(seam.links for seam in seams))
                for link in links
                if link.caps is not None
            ]
            sample = hardest([np.concatenate([each.sample for each in surveys]), *rest])
            largest = largest_of([np.array([each.largest for each in surveys]), *rest])
        else:  # if no link that is capped is cut, the cut is the best
            greatest = [min(each, most_arc_of(volume.links) - 1) for each in greatest]
        return seams, Extent(volume.links, greatest, volume.is_float, volume.m, lambda: largest), sample

    def answer(self) -> tuple[Any, Any]:
        extent, plan = self._extent, plan_for(self._extent, self._sample)
        self._require_room(is_wide=plan.units.value_type == np.int64)
        found = self._cut(plan)
        if found.energy.value == math.inf:  # perhaps only because many finite links outweighed it
            plan = plan_for(extent, self._sample, 4 * extent.largest_finite() * extent.arcs or 1)
            found = self._cut(plan)
        if found.energy.value == math.inf:
            one, other = found.dearest[1]
            message = f"every labelling costs infinity: the cell {one} must differ from {other}"
            raise UnboundedFlowError(message, [one, other], Result(**self._session.report()))
        while (finer := finer_plan(extent, plan, found.energy)) is not None:
            found = self._cut(plan := finer)
        if found.dearest[1] and not self._volume.is_float:
            raise InputError(
                f"in Dask arrays, a link that is cut must cost less than {plan.units.most_arc:,}"
            )
        value = checked_value(found.energy.value)
        self._run.count(chunks=len(found.labels), true_cells=found.true)
        if self._session.verify:
            with self._session.verifying():
                self._verify(plan, found, value)
        for each in self._checkpoints:
            each.remove()
        return value, _as_array(self._volume, found.labels)

    def _cut(self, plan: Plan) -> _Found:
        volume, workers, method = self._volume, self._workers, self._session.asked
        caps = [seam.both_ways(plan, plan.units.value_type) for seam in self._seams]
        with self._run.phase("build"):
            asked = [
                partial(calls.reduce, chunk, plan, method, own, self._folder is not None)
                for chunk, own in zip(
                    volume.parts, volume.by_chunk([(each, each[::-1]) for each in caps]), strict=True
                )
            ]
            reduced = workers.on_blocks(asked, volume.arrays, keeps=True)
            self._consider_regrouping(plan, reduced)
            boundary = Boundary(volume, caps, reduced, plan.units.value_type)
        labels, cores = (
            [each.labels for each in reduced],
            [at for at, each in enumerate(reduced) if each.size],
        )
        workers.forget([at for at, each in enumerate(reduced) if not each.size])
        self._run.count(open_cells=sum(each.size for each in reduced))
        checkpoint = None
        if self._folder is not None:
            stencil = [(link.offset, link.ways) for link in volume.links]
            problem = volume.chunks, stencil, plan.units, [each.digest for each in reduced]
            self._checkpoints.append(checkpoint := checkpoints.Checkpoint(self._folder, problem))
        del reduced
        Sweeps(boundary, workers, method, self._run).finish(checkpoint, float(plan.scale.numbers(1)))
        last = {chunk: partial(calls.label, method, *boundary.outcome(chunk)) for chunk in cores}
        for chunk, own in zip(cores, workers.on_kept(last), strict=True):
            labels[chunk] = own
        workers.forget(cores)
        return self._priced(plan, labels, boundary)

    def _consider_regrouping(self, plan: Plan, reduced: list[calls.Reduced]) -> None:
        volume, may_regroup, self._may_regroup = self._volume, self._may_regroup, False
        if not may_regroup or sum(each.size for each in reduced) < _MOSTLY_OPEN * volume.n:
            return
        cells = self._workers.spare_room() / bytes_a_cell(
            self._directions, plan.units.value_type == np.int64 or volume.is_float
        )
        settled = [
            (math.prod(chunk.shape) - each.size - each.true, each.true)
            for chunk, each in zip(volume.parts, reduced, strict=True)
        ]
        if chunks := larger_chunks(volume, np.array(settled), int(max(min(cells, _MOST_CELLS), self._cells))):
            self._workers.forget(list(range(len(reduced))))
            raise _OpenError(chunks)

    def _priced(self, plan: Plan, labels: list[bytes], boundary: Boundary) -> _Found:
        volume = self._volume
        limit = np.finfo(np.float64).max if volume.is_float else plan.units.most_arc - 1
        asked = [
            partial(calls.price, chunk, plan, own, limit)
            for chunk, own in zip(volume.parts, labels, strict=True)
        ]
        priced = self._workers.on_blocks(asked, volume.arrays)
        costs, avoidable = [each.cost for each in priced], sum(each.avoidable for each in priced)
        faces, dearest = [each.faces for each in priced], max(each.dearest for each in priced)
        for (face, _), seam, (near, far) in zip(
            volume.seams, self._seams, volume.by_seam(faces), strict=True
        ):
            for link in seam.links:
                paid = np.broadcast_to(link.caps, near.shape)[is_cut := is_paid(link, near, far)]
                costs.append(total_of(paid, plan.scale))
                avoidable += float(paid.sum(dtype=np.float64)) if volume.is_float else 0
                if (most := paid.max(initial=0).item()) > max(limit, dearest[0]):
                    cell = volume.first_cell(face) + np.argwhere(is_cut)[paid.argmax()]
                    dearest = most, [tuple(cell.tolist()), tuple((cell + link.offset).tolist())]
        value = math.inf if math.inf in costs else sum(costs, Fraction())
        energy = Energy(float(value) if volume.is_float else int(value), avoidable)
        return _Found(labels, faces, boundary, energy, sum(each.true for each in priced), dearest)

    def _verify(self, plan: Plan, found: _Found, value: Any) -> None:
        from tpr.verify.grids import check_balances, link_balance

        volume, parts, flows = self._volume, [], []
        kind = np.float64 if volume.is_float else np.int64
        for seam, (near, far), flow in zip(
            self._seams, volume.by_seam(found.faces), found.boundary.flows(), strict=True
        ):
            forward, backward = (np.broadcast_to(each, near.shape) for each in seam.both_ways(None, kind))
            balance, carried = link_balance(
                near, far, forward, backward, plan.scale.numbers(flow.astype(np.int64))
            )
            parts.append(balance)
            flows.append(((-1, packed := calls.packed_flow(flow, carried)), (1, packed)))
        given = zip(volume.parts, found.labels, volume.by_chunk(flows), strict=True)
        asked = [partial(calls.balance, chunk, plan, labels, own) for chunk, labels, own in given]
        check_balances([*parts, *itertools.chain(*self._workers.on_blocks(asked, volume.arrays))], value)


def _as_array(volume: Volume, labels: list[bytes]) -> Any:
    """It needs neither the input nor the cluster."""
    name, indices = f"tpr-labels-{uuid.uuid4().hex}", itertools.product(*map(range, volume.counts))
    graph = {
        (name, *index): (partial(calls.unpacked, own, chunk.shape),)
        for index, own, chunk in zip(indices, labels, volume.parts, strict=True)
    }
    return da.Array(graph, name, volume.chunks, meta=np.empty((0,) * len(volume.shape), bool))
