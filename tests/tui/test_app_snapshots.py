"""Every view at two sizes, against `tests/snapshots`. TPR_SNAPSHOTS=update writes them anew."""

import os
import threading
from dataclasses import replace

import pytest
from pilot import use
from support import ROOT

from tpr.tui.widgets.meters import Meters
from tpr.tui.worker.answering import Worker
from tpr.tui.worker.protocol import ProbeArchs, Solved
from tpr.tui.worker.reporter import Reporter

pytestmark = pytest.mark.cpu_only
TIMINGS = {"read": 0.002, "build": 0.001, "compile": 0, "solve": 0.004, "verify": 0.003, "total": 0.01}
ROUTE = {"task": "route"}
# A name, an input or None to stay, the settings, and the keys.
VIEWS = [
    ("start", None, {}, ""),
    ("help", None, {}, "question_mark"),
    ("picture", None, {}, "escape r"),
    ("scribble", None, {}, "z f shift+right"),
    ("no scribbles", None, {}, "x"),
    ("grid", "graphs/segmentation.max.gz", {}, "r"),
    ("volume", "generate:segmentation,width=24,height=16,depth=8", {}, "r ]"),
    ("network", "graphs/water.csv", {}, "r"),
    ("a wider pipe", None, {}, "down plus plus"),
    ("a new capacity", None, {}, "equals_sign"),
    ("restored", None, {}, "escape x"),
    ("around a cut", "generate:genrmf,side=4,frames=6", {}, "r v v"),
    ("bottlenecks", "graphs/pipeline.max", {}, "r v"),
    ("flow paths", None, {}, "v"),
    ("text", None, {}, "v v"),
    ("run", None, {}, "2"),
    ("components", "graphs/imports.txt", {}, "r"),
    ("triangles", "graphs/social.mtx", {}, "r > > slash 7"),
    ("negative cycle", "graphs/arbitrage.txt", {}, "r"),
    ("set up", "graphs/ferries.csv", {}, ""),
    ("reading", None, {}, "5"),
    ("distances", None, {}, "r"),
    ("route", None, ROUTE, "r"),
    ("cheapest flow", "graphs/deliveries.min", {}, "r"),
    ("limits", None, {}, "v"),
    ("places", None, {}, "v"),
    ("assignment", "graphs/rota.csv", {}, "r"),
    ("matching", "graphs/mentors.csv", {"task": "matching"}, "r"),
    ("minimum cut", "graphs/villages.csv", {"task": "min-cut"}, "r"),
    ("gantt", "graphs/house.csv", {}, "r"),
    ("detail", None, {}, "down down enter"),
    ("compare", None, {}, "escape c"),
]


class SteadyClient:
    """The worker in this process, with a stopped clock."""

    process = None

    def __init__(self):
        self._worker = Worker()

    async def ask(self, request, on_update=None):
        if isinstance(request, ProbeArchs):
            return {"cuda": "there is no GPU"}
        answer = self._worker.answer(request, Reporter(lambda update: None, threading.Event()))
        return (
            replace(answer, record={**answer.record, "timings": TIMINGS}, when="2027-01-01T12:00")
            if isinstance(answer, Solved)
            else answer
        )

    async def close(self):
        pass


@pytest.mark.extra
@pytest.mark.parametrize("size", [(80, 24), (160, 45)], ids=str)
def test_every_view(size, monkeypatch):
    monkeypatch.chdir(ROOT)
    monkeypatch.setattr(Meters, "_sample", lambda _: (0.5, 0))
    path, is_updating = (
        ROOT / "tests/snapshots/{}x{}.txt".format(*size),
        os.environ.get("TPR_SNAPSHOTS") == "update",
    )
    stored, seen = "" if is_updating else path.read_text("utf-8"), []

    async def tour(user):
        await user.sees("A picture to cut in two")
        for name, source, settings, keys in VIEWS:
            if source:
                user.app.choose(source)
                await user.press()
            await user.set(**settings)
            for key in keys.split():
                await user.press(key)
            await user.pilot.pause(0.3 * is_updating)
            await user.until(lambda name=name: is_updating or f"## {name}\n{user.screen()}\n" in stored)
            seen.append(f"## {name}\n{user.screen()}\n")

    use(tour, size=size, client=SteadyClient())
    if is_updating:
        path.parent.mkdir(exist_ok=True)
        path.write_text("".join(seen), "utf-8")
    assert "".join(seen) == path.read_text("utf-8")
