"""Presses keys through Textual's pilot, against the real worker process."""

import asyncio
import functools
import json

import numpy as np
import psutil
import pytest
from support import SAMPLES

from tui.app import TprApp
from tui.dialogs import Help
from tui.protocol import View
from tui.rows import Rows

pytestmark = pytest.mark.cpu_only


class User:
    def __init__(self, pilot):
        self.pilot, self.app = pilot, pilot.app

    async def until(self, condition):
        for _ in range(1200):
            await self.pilot.pause(0.05)
            if condition():
                return
        pytest.fail("the app never got there")

    async def press(self, *keys):
        await self.pilot.press(*keys)
        await self.until(lambda: not self.app.busy)
        await self.pilot.pause(0.1)  # for the screen to catch up

    async def open(self, path):
        await self.pilot.press("o")
        self.app.focused.value = str(path)
        await self.press("enter")

    def sees(self, text):
        return any(text in strip.text for strip in self.app.screen._compositor.render_strips())


def with_app(path=None, size=(80, 24)):
    def decorate(scenario):
        async def run(tmp_path):
            async with TprApp(path and str(path)).run_test(size=size, notifications=True) as pilot:
                await (user := User(pilot)).press()
                await scenario(user, tmp_path)
                worker = user.app.client.process.pid
            assert not psutil.pid_exists(worker)

        test = functools.wraps(scenario)(lambda tmp_path: asyncio.run(run(tmp_path)))
        del test.__wrapped__
        return test

    return decorate


@with_app()
async def test_every_task(user, tmp_path):
    await user.until(lambda: user.sees("arbitrage.txt") and user.app.focused)
    await user.press("down", "enter")  # the first sample, by the browser
    await user.until(lambda: user.app.settings.preview)
    await user.press("r")
    assert user.sees("negative cycle")
    for sample, task, answer, view in (
        ("pipeline.max", "maxflow", "20", "Bottlenecks"),
        ("social.mtx", "triangles", "3,904", "Vertices by triangles"),
        ("imports.txt", "scc", "9", "Components by size"),
        ("ferries.csv", "shortest-path", "6", "Cormorant Bay"),
        ("house.csv", "critical-path", "55", "◆ Permits"),
    ):
        await user.open(SAMPLES / sample)
        assert user.sees(f"--batch {task}")
        assert user.sees("vertices by degree")
        await user.press("r")
        await user.until(lambda: user.app.tabs.active == "result")
        assert (user.app.query_one("Digits").value, user.sees(view), user.sees("✓ verified")) == (
            answer,
            True,
            True,
        )
    await user.press("e")
    user.app.focused.value = str(tmp_path / "house.json")
    await user.press("enter")
    await user.until((tmp_path / "house.json").exists)
    assert json.loads((tmp_path / "house.json").read_text())["result"]["slack"]["Roof"] == 1
    await user.press("r")
    assert user.app.results.solved.record["timings"]["compile"] == 0
    await user.press("c")
    assert user.sees("all 5 answers agree")
    await user.press(*["up"] * 12, "enter")
    assert user.sees("negative cycle")


@with_app("generate:genrmf,side=40,frames=300", size=(200, 50))
async def test_cancel_and_a_dying_worker(user, tmp_path):
    app = user.app
    app.settings.query_one("#method").value = "thread-centric"
    await user.pilot.press("r")
    await user.until(lambda: app.live.series.get("active") and user.sees("Active vertices"))
    await user.press("escape")
    await user.until(lambda: user.sees("Cancelled"))
    await user.pilot.press("r")
    await user.until(lambda: app.live.phase == "solve")
    app.client.process.kill()
    await user.press()
    await user.until(lambda: user.sees("worker process died"))
    await user.open(SAMPLES / "pipeline.max")
    await user.press("r")
    assert app.results.solved.record["result"]["flow"] == 20


@with_app(SAMPLES / "pipeline.max")
async def test_bad_values_and_bad_files(user, tmp_path):
    assert (user.sees("Sink"), user.sees("Target")) == (True, False)
    await user.press("s", "tab", "tab", "tab", "9", "enter", "r")
    assert (user.app.results.solved, user.sees("no vertex '9'")) == (None, True)
    await user.until(lambda: user.app.settings.missing_archs or user.app.settings.arch == "cuda")
    for arch, reason in user.app.settings.missing_archs.items():
        user.app.settings.query_one("#arch").value = arch
        await user.press()
        assert user.app.query_one("#arch-hint").content == reason
    await user.press("escape")
    (tmp_path / "[b]ad.max").write_text("p max 2 1\na 1 [/x] 3\n")
    await user.open(tmp_path / "[b]ad.max")
    assert "line 2: '[/x]'" in user.app.query_one("#facts").content
    await user.press("r")
    assert user.app.tabs.active == "setup"


@with_app()
async def test_generate_help_theme_and_a_million_rows(user, tmp_path):
    await user.press("g", "down", "enter", "enter")
    await user.until(lambda: user.app.settings.value("task") == "critical-path")
    await user.press("r", "t", "question_mark")
    assert (isinstance(user.app.screen, Help), user.app.current_theme.dark) == (True, False)
    await user.press("escape")
    values = np.arange(1_000_000)
    user.app.query_one("#view", Rows).show(View("Many", {"value": values}, values))
    await user.press("end")
    await user.until(lambda: user.sees("999,999"))


@with_app(SAMPLES / "flower.png")
async def test_a_picture_becomes_a_mask(user, tmp_path):
    assert user.sees("19,200 cells") and user.sees("Segmentation")
    user.app.settings.query_one("#seeds").value = "flower-seeds.png"
    await user.press("r")
    assert user.sees("The foreground") and user.sees("▀▀▀") and user.sees("read as png")
    await user.press("e")
    user.app.focused.value = str(tmp_path / "mask.npy")
    await user.press("enter")
    await user.until((tmp_path / "mask.npy").exists)
    assert np.load(tmp_path / "mask.npy")[[60, 5], 80].tolist() == [True, False]
    user.app.settings.query_one("#task").value = "scc"
    await user.press("r")
    assert user.sees("this is a picture")
