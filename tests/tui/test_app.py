"""Presses keys through Textual's pilot, against the real worker process."""

import json
import re

import numpy as np
import pytest
from PIL import Image
from pilot import with_app
from support import SAMPLES

from tpr.tui.widgets.canvas import Canvas
from tpr.tui.widgets.dialogs import Help
from tpr.tui.widgets.rows import Rows
from tpr.tui.worker.tables import Bars, Names, Table

pytestmark = pytest.mark.cpu_only


@pytest.mark.extra
@with_app(SAMPLES / "house.csv")
async def test_run_copy_export_race_and_recall(user, tmp_path):
    app = user.app
    await user.press("r")
    await user.press("a")
    await user.sees("length 55", "◆ Permits", "✓ verified")
    assert re.search(r"length +55\npath +Permits -> Excavation", app.clipboard)
    assert "Order windows\t10\t15\t14" in app.clipboard
    first, read = app.results.solved.job, app.results.solved.record["timings"]["read"]
    await user.press("e")
    app.focused.value = str(tmp_path / "house.json")
    await user.press("enter")
    await user.until((tmp_path / "house.json").exists)
    assert json.loads((tmp_path / "house.json").read_text())["result"]["slack"]["Roof"] == 1
    await user.press("r")
    assert (
        app.results.solved.record["timings"]["compile"],
        app.results.solved.record["timings"]["read"],
    ) == (0, read)

    await user.open(SAMPLES / "ferries.csv")
    await user.set(
        read_undirected="undirected", task="route", source="Farlight", target="Aldport", method="serial"
    )
    await user.press("r")
    second = app.results.solved.job
    assert (second.undirected, second.method) == (True, "serial")
    assert app.results.solved.record["result"]["length"] == 55
    await user.press("c")
    await user.sees("all 5 answers agree")
    for keys, job in ((["home"], first), (["home", "down", "down"], second)):
        await user.press("4", *keys, "enter", "r")
        await user.until(lambda job=job: app.compare.history[-1].job == job)
    await user.press("4")
    await user.pilot.resize_terminal(62, 24)
    await user.until(lambda: re.search(r"ferri.* ms", user.screen()))


@pytest.mark.extra
@with_app("generate:genrmf,side=32,frames=200", size=(200, 50))
async def test_waits_move_and_end_when_cancelled(user, tmp_path):
    app = user.app
    await user.set(method="push-relabel")
    await user.press("r")
    await user.press("2")
    await user.sees("Flow still on its way", "distance from the sink")
    assert "Flow so far" not in user.screen() and app.live.series["distance"][0][1] > 150
    await user.set(method="thread-centric")
    await user.pilot.press("r")
    await user.sees("Vertices with work left", "solving ")
    await user.until(lambda: re.search(r"CPU .{3} *[1-9]\d*%  Mem .{3} *(?!0\.0)\d+\.\d GB", user.screen()))
    await user.press("escape")
    await user.sees("Cancelled")
    await user.pilot.press("c")
    await user.until(lambda: re.search(r"[a-z] +(build|compile|solve) \d+\.\d s…", user.screen()))
    await user.press("escape")
    await user.pilot.press("r")
    await user.until(lambda: app.live.phase == "solve")
    app.client.process.kill()
    await user.sees("worker process died")
    app.choose("generate:rmat,scale=22")
    await user.sees("generating ")
    await user.until(lambda: re.search(r"Generating… \d+%", user.screen()))
    await user.press("escape")
    await user.open(SAMPLES / "pipeline.max")
    await user.press("r")
    assert app.results.solved.record["result"]["flow"] == 20


@pytest.mark.extra
@with_app(SAMPLES / "ferries.csv")
async def test_bad_values_and_files_that_need_an_option(user, tmp_path):
    app = user.app
    await user.set(source="Aldprot")
    await user.press("r")
    assert app.results.solved is None and "did you mean 'Aldport'?" in app.query_one("#source-hint").content
    await user.until(lambda: app.settings.missing_archs or app.settings.arch == "cuda")
    for arch, reason in app.settings.missing_archs.items():
        await user.set(arch=arch)
        assert app.query_one("#arch-hint").content == reason
    await user.set(arch="auto")
    (tmp_path / "[b]ad.max").write_text("p max 2 1\na 1 [/x] 3\n")
    await user.open(tmp_path / "[b]ad.max")
    assert "line 2: '[/x]'" in app.query_one("#facts").content
    await user.press("r", "5")
    await user.sees("a 1 [/x] 3")

    (tmp_path / "two.csv").write_text("from,to,alpha,beta\nа,б,1,70\nб,в,2,30\n", "cp1251")
    await user.open(tmp_path / "two.csv")
    await user.press("r")
    assert (app.tabs.active, app.focused.id) == ("reading", "choices")
    app.query_one("#read-weight").focus()
    await user.press(*"beta", "enter")
    await user.set(read_encoding="cp1251", read_more="--wieght x")
    app.query_one("#read-more").focus()
    await user.press("enter")
    await user.sees("did you mean --weight?")
    app.query_one("#read-more").value = ""
    await user.press("enter")
    await user.set(target="в")
    await user.press("r")
    await user.sees("length 100")
    assert app.results.solved.job.command().endswith("--weight beta --encoding cp1251")

    await user.press("5")
    app.query_one("#read-weight").focus()
    await user.press("end", "ctrl+u", *"alpha", "ctrl+r")
    await user.until(lambda: app.results.solved.job.weight == "alpha")
    assert (
        app.results.solved.record["result"]["reached"]
        == 3
        == app.results.solved.tables[0].columns["distance"][2]
    )
    (tmp_path / "two.csv").write_text("from,to,alpha,beta\nа,б,1,70\n", "cp1251")
    await user.press("e")
    app.focused.value = str(tmp_path / "stale.csv")
    await user.press("enter")
    # The message names the file, so where it wraps depends on the temporary folder.
    await user.until(lambda: any("has changed" in toast.render().plain for toast in app.query("Toast")))
    await user.press("r")
    assert (app.settings.preview.edges, (tmp_path / "stale.csv").exists()) == (1, False)


@pytest.mark.extra
@with_app()
async def test_generate_help_theme_and_a_million_rows(user, tmp_path):
    await user.press("g", "down", "enter", "enter")
    await user.until(lambda: user.app.settings.value("task") == "critical-path")
    await user.press("r")
    await user.press("t", "question_mark")
    assert (isinstance(user.app.screen, Help), user.app.current_theme.dark) == (True, False)
    await user.press("escape")
    values, rows = np.arange(1_000_000), user.app.query_one("#view", Rows)
    rows.show(
        Table(
            "Many",
            {"name": Names(np.strings.add(b"Stop ", values.astype("S"))), "value": values},
            Bars(values),
        )
    )
    await user.press("end")
    await user.sees("999,999")
    await user.press("slash", *"stop 12345", "enter")
    await user.sees("11 of 1,000,000 rows")
    await user.press("less_than_sign")
    await user.until(lambda: rows.row_at(0) == 123_459)
    await user.press("i", "down")
    await user.until(lambda: rows.row_at(0) == 12_345)
    await user.press("escape")
    await user.until(lambda: rows.count == 1_000_000)
    await user.press("down", "enter")
    await user.sees("name   Stop 1")


@pytest.mark.extra
@with_app()
async def test_a_picture_is_cut_and_scribbled_on(user, tmp_path):
    app, canvas = user.app, user.app.query_one("#cut", Canvas)
    await user.press("r")
    await user.sees("foreground 4,035", "input, mask, overlay")
    await user.set(seeds="flower-seeds.png")
    await user.press("r")
    await user.sees("The foreground")

    tones = np.zeros((60, 90), np.uint8)
    tones[10:50, 5:35], tones[10:50, 55:85] = 255, 150
    Image.fromarray(tones).save(tmp_path / "two.png")
    await user.open(tmp_path / "two.png")
    await user.set(connected=False)
    await user.press("r", "z")
    await user.sees("foreground 2,400")
    lines, columns, top, left = canvas._geometry()
    for button, start, end in ((1, (0.2, 0.3), (0.2, 0.7)), (3, (0.8, 0.5), (0.5, 0.5))):
        places = [(1 + left + int(x * columns), 1 + top + int(y * lines)) for x, y in (start, end)]
        await user.pilot.mouse_down(canvas, places[0], button=button)
        await user.pilot.hover(canvas, places[1])
        await user.pilot.mouse_up(canvas, places[1])
    await user.press()
    await user.sees("foreground 1,200", "✓ verified")
    await user.press("e")
    app.focused.value = str(tmp_path / "mask.npy")
    await user.press("enter")
    await user.until((tmp_path / "mask.npy").exists)
    assert np.array_equal(np.load(tmp_path / "mask.npy"), tones == 255)
    await user.press("u")
    await user.sees("foreground 2,400")
    await user.press("f", "shift+left", "shift+left", "x")
    await user.press("u")
    assert [dab.stroke for dab in app.dabs[-4:]] == [0, 1, 1, 1]
    await user.press("c")
    assert app.compare.history[-1].dabs == app.dabs
    await user.open(SAMPLES / "pipeline.max")
    await user.press("d")
    await user.press("3", "b")
    await user.press("r")
    assert (app.dabs, app.results.solved.record["result"]["flow"]) == ((), 20)
    await user.press("4", "home", "enter")
    await user.until(lambda: app.source.endswith("flower.png") and not app.busy)
    await user.set(task="scc")
    await user.press("r")
    await user.sees("this is a picture")
