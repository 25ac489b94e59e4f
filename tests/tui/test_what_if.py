"""Whole jobs in the app, from a spreadsheet to a saved answer, in a small and in a large terminal."""

import datetime
import shutil

import numpy as np
import openpyxl
import pytest
from PIL import Image
from pilot import use
from rich.color import Color, ColorSystem
from support import LACKS_RUST, NO_RUST, SAMPLES, records
from textual import events
from textual.widgets import TabPane

from tpr.core import shell
from tpr.tui.compare import history
from tpr.tui.widgets.canvas import Canvas

pytestmark = [pytest.mark.cpu_only, pytest.mark.extra]
ROADS = """Road,From,To,Length,Capacity (veh/h),Notes
A1,Ash,Birch,3,700,narrow
A2,Birch,Cedar,4,1200,
B7,Ash,Cedar,9,100,ford
"""


@pytest.fixture(params=[(80, 24), (140, 45)], ids=str)
def play(request, tmp_path, monkeypatch):
    """Writes the files, and opens the first."""
    monkeypatch.chdir(tmp_path)

    def run(scenario, **files):
        for name, text in files.items():
            (tmp_path / f"{name}.csv").write_text(text)
        use(scenario, f"{next(iter(files))}.csv" if files else "flower.png", request.param)

    return run


def by_command(app):
    return records(*shell.split(app.job.command())[1:])[1][0]["result"]


def test_a_road_is_widened_closed_and_saved(play, tmp_path):
    async def scenario(user):
        await user.press("r")
        await user.view("Bottlenecks")
        await user.press("equals_sign")
        await user.shows("Ash → Birch", "Capacity", "700")
        await user.press(*"1,5", "enter")
        await user.shows("such as 1000 or 2.5")
        await user.press("ctrl+u", *"1,000", "enter")
        await user.shows("flow 800 → 1,100 veh/h (+300)", "✎Ash", "with 1 change")
        await user.press("down", "delete")
        await user.press("r")
        await user.shows("flow 800 → 1,000 veh/h", "✎1,000/1,000", "✎closed")
        assert user.app.job.command().endswith("--set-capacity Ash Birch 1000 --close Ash Cedar")
        assert by_command(user.app)["flow"] == 1000
        await user.press("u")
        await user.shows("flow 800 → 1,100")
        await user.press("x")
        await user.shows("flow 800 veh/h")
        await user.press("u", "q")
        await user.shows("Your changes are not saved")
        await user.press("escape")
        await user.open(SAMPLES / "water.csv")
        await user.press("w")
        await user.shows("roads-changed.csv")
        await user.press("enter")
        await user.shows("Saved roads-changed.csv", "6 vertices, 9 edges")
        assert (tmp_path / "roads-changed.csv").read_text() == ROADS.replace("700", "1000")
        await user.press("4")
        await user.shows(str(datetime.date.today()), "✎roads.csv")
        assert history.earlier()[-1].job == user.app.compare.history[-1].job
        await user.pilot.press("q")
        await user.until(lambda: user.app.return_code == 0)

    play(scenario, roads=ROADS)


@pytest.mark.skipif(LACKS_RUST, reason=NO_RUST)
def test_shipping_with_too_little_and_too_much(play):
    async def scenario(user):
        await user.set(task="min-cost-flow")
        user.app.query_one("#supplies").focus()
        await user.press("down")
        await user.press(*"st")
        await user.shows("stock.csv")
        await user.press("enter")
        await user.press("r")
        await user.shows(
            "demands exceed the supplies by 10", "as much as can be is shipped", "p takes that answer"
        )
        await user.press("p")
        await user.shows("cost 130 EUR", "unmet 10", "Shop (10)", "Who ships what to whom")
        await user.view("Places")
        await user.press("slash", *"mill", "enter", "equals_sign")
        await user.press(*"70", "enter")
        await user.shows("cost 130 → 200 EUR (+70)")
        await user.set(partial=False)
        await user.press("r")
        await user.shows("have 20 more", "have more than can leave them", absent="served")
        await user.press("p")
        await user.press("w")
        await user.press("enter")
        await user.shows("Saved lanes-changed.xlsx")
        assert [cell.value for cell in openpyxl.load_workbook("lanes-changed.xlsx")["stock"][2]] == [
            "Mill",
            70,
            None,
        ]

    lanes = "from,to,cost (EUR/t),capacity\nMill,Depot,1,30\nDepot,Shop,1,99\nMill,Shop,7,99\n"
    play(scenario, lanes=lanes, stock="place,supply,demand\nMill,40,\nShop,,50\n")


@pytest.mark.parametrize("corner", ["Name", "Employee", ""])
def test_a_rota_opens_as_an_assignment(play, corner):
    async def scenario(user):
        await user.press("r")
        await user.shows("1 must go without", "as many as can be are paired")
        await user.press("p")
        await user.shows("cost 5", "unpaired rows Bo", "Who gets what", "Proof")
        await user.press("f2")
        await user.press("9", "enter")
        await user.shows("cost 5 → 6", "unpaired rows Ann")
        await user.set(limit="2")
        await user.press("r")
        assert user.app.results.solved.record["result"] == by_command(user.app)
        await user.shows("pairs 1")

    play(scenario, shifts=f"{corner},Early,Late,Night\nAnn,1,x,x\nBo,2,x,x\nCy,3,4,5\n")


def test_a_question_is_settled_by_picking(play):
    async def scenario(user):
        await user.shows("The table", "Pick one", "leg", "alpha")
        await user.press("down", "enter")
        await user.shows("As tpr reads it", "weights from 'beta'")
        await user.press("s", "enter", *"route")
        assert user.app.results.solved is None and not user.app.current_theme.name.endswith("light")
        await user.press("enter")
        await user.until(lambda: user.app.settings.value("task") == "route")
        user.app.query_one("#target").focus()
        await user.press("ctrl+u", "c")
        await user.press("right", "enter")
        await user.press("r")
        await user.shows("length 100", "Cedar")

    play(scenario, two="from,to,alpha,beta,leg\nAsh,Birch,1,70,up\nBirch,Cedar,2,30,down\n")


def test_the_ends_are_picked_and_a_long_error_is_whole(play):
    async def scenario(user):
        await user.shows("The table", "Pick one")
        user.app.tabs.post_message(TabPane.Focused(user.app.tabs.get_pane("setup")))  # as if it came late
        await user.press()
        message = str(user.app.query_one("#verdict").content)
        assert "".join(message.split()) in "".join(user.screen().split())
        await user.press("enter")
        await user.press(*"len", "enter")
        await user.shows("Where does a link end?")
        await user.press("down", "enter")
        await user.shows("As tpr reads it", "'lender' -> 'agent'")

    play(scenario, odd="seller,lender,agent\nAnn,Di,Gus\nBo,Ed,Hal\nCy,Flo,Ida\n")


def test_a_task_is_shortened(play, tmp_path):
    async def scenario(user):
        await user.press("r")
        await user.shows("length 11 days", "2 Order windows → 3 Build", "Dig the pit")
        await user.press("down")
        for key, character in (("equals_sign", "="), ("2", "2"), ("enter", "\r")):  # in one burst
            user.app.post_message(events.Key(key, character))
        await user.shows("length 11 → 6 days (-5)", "1 Dig the pit → 3 Build")
        await user.press("plus")  # the task has moved up, and the cursor with it
        await user.shows("--set-duration 2 3")
        await user.view("Changes")
        await user.press("delete")
        await user.shows("length 11 days")

    rows = '1,Dig the pit,4 days,\n2,Order windows,9 days,\n3,Build,2 days,"1,2"\n'
    play(scenario, plan="ID,Task Name,Duration,Predecessors\n" + rows)


def test_a_box_a_cut_out_and_scribbles_that_stay(play, tmp_path):
    async def scenario(user):
        canvas = user.app.query_one("#cut", Canvas)
        await user.press("r")
        await user.press("z")
        await user.shows("overlay")
        lines, columns, top, left = canvas._geometry()
        dropped = canvas._panel("overlay", lines, columns).reshape(-1, 3)
        shades = {Color.from_rgb(*each).downgrade(ColorSystem.EIGHT_BIT).number for each in dropped.tolist()}
        assert len(shades & set(range(232, 256))) >= 6
        await user.press("m")
        places = [(1 + left + int(x * columns), 1 + top + int(x * lines)) for x in (0.15, 0.85)]
        await user.pilot.mouse_down(canvas, places[0])
        await user.pilot.hover(canvas, places[1])
        await user.pilot.mouse_up(canvas, places[1])
        await user.until(lambda: user.app.results.solved.job.box)
        await user.shows("overlay")
        assert by_command(user.app) == user.app.results.solved.record["result"]
        await user.press("b")
        await user.press("r")
        await user.press("z", "q")
        await user.shows("Your scribbles are not saved")
        await user.press("escape")
        await user.press("e")
        await user.shows("on a transparent ground")
        await user.press("enter")
        await user.shows("Saved", "cut-out")
        alpha = np.asarray(Image.open("flower-segment.png"))[..., 3]
        assert np.count_nonzero(alpha) == user.app.results.solved.record["result"]["foreground"]
        assert user.app.results.solved.dabs and not alpha[0].any()

    shutil.copy(SAMPLES / "flower.png", tmp_path)
    play(scenario)
