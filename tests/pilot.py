"""Uses the app as a person would, and takes its picture as text."""

import asyncio
import functools
import os
import re

import psutil
import pytest

from tpr.tui.app import TprApp

_SHADES = " .:-=+*#%@"


class User:
    def __init__(self, pilot):
        self.pilot, self.app = pilot, pilot.app

    async def until(self, condition):
        for _ in range(int(os.environ.get("PATIENCE", 3000))):
            if condition():
                return
            await asyncio.sleep(0.02)
        pytest.fail("the app never got there:\n" + self.screen())

    async def press(self, *keys):
        await self.pilot.press(*keys)
        await self.pilot.pause()
        await self.until(lambda: not self.app.busy and not self.app.is_recutting)
        await self.pilot.pause()

    async def open(self, path):
        await self.pilot.press("escape", "o")
        self.app.focused.value = str(path)
        await self.press("enter")

    async def set(self, **fields):
        for name, value in fields.items():
            self.app.query_one("#" + name.replace("_", "-")).value = value
            await self.press()

    async def sees(self, *texts):
        await self.until(lambda: all(text in self.screen() for text in texts))

    async def shows(self, *texts, absent="\0"):
        """Wherever the lines break."""
        await self.until(
            lambda: all(text in " ".join(self.screen().replace("│", " ").split()) for text in texts)
        )
        assert absent not in self.screen()
        if folder := os.environ.get("TPR_SCREENSHOTS"):
            self.app.save_screenshot(f"{self.app.size.width}-{len(os.listdir(folder)):03}.svg", folder)

    async def view(self, name):
        while self.app.results.view != name:
            await self.press("v")

    def screen(self):
        """A half block becomes a character as bright as it is."""

        def shaded(segment):
            if "▀" not in segment.text or segment.style.bgcolor is None:
                return segment.text
            light = sum(segment.style.color.triplet) + sum(segment.style.bgcolor.triplet)
            return segment.text.replace("▀", _SHADES[light * len(_SHADES) // (6 * 256)])

        lines = ("".join(map(shaded, strip)) for strip in self.app.screen._compositor.render_strips())
        return re.sub(r" +\n", "\n", "\n".join(lines) + "\n")


def use(scenario, path=None, size=(80, 24), client=None):
    async def run():
        app = TprApp(path and str(path))
        app.client = client or app.client
        async with app.run_test(size=size, notifications=True) as pilot:
            await (user := User(pilot)).press(*["d"] * (path is None))
            await scenario(user)
            worker = app.client.process
        assert worker is None or not psutil.pid_exists(worker.pid)

    asyncio.run(run())


def with_app(path=None, size=(80, 24)):
    def decorate(scenario):
        test = functools.wraps(scenario)(
            lambda tmp_path: use(lambda user: scenario(user, tmp_path), path, size)
        )
        del test.__wrapped__
        return test

    return decorate
