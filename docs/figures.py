"""Draws the pictures of the README and the recipes from their own examples: `python docs/figures.py`."""

import contextlib
import io
import os
import re
import tempfile
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np

DOCS = Path(__file__).resolve().parent
RED, BLUE, GREEN, GREY = "#c0392b", "#2471a3", "#7dcea0", "#d5d8dc"


def run(page: Path, heading: str = "") -> dict[str, Any]:
    """The names that the first example below this heading leaves."""
    found = re.search(r"(?s)```python\n(.*?)```", page.read_text().partition(heading or "#")[2])
    names: dict[str, Any] = {}
    with contextlib.redirect_stdout(io.StringIO()):
        exec(found[1] if found else "", names)
    return names


def save(name: str) -> None:
    plt.savefig(DOCS / "images" / f"{name}.png", dpi=90, bbox_inches="tight")
    plt.close()


def network(places: dict[str, Any], arcs: list[Any], colours: Any = GREY) -> None:
    """Each arc has its ends, its label and its colour."""
    plt.figure(figsize=(8, 2.9))
    (graph := nx.DiGraph()).add_nodes_from(places)
    graph.add_edges_from(each[:2] for each in arcs)
    edges = {"edgelist": [each[:2] for each in arcs], "edge_color": [each[3] for each in arcs], "width": 2}
    nx.draw(graph, places, with_labels=True, node_size=2100, node_color=colours, font_size=9, **edges)
    nx.draw_networkx_edge_labels(graph, places, {each[:2]: each[2] for each in arcs if each[2]}, rotate=False)
    plt.margins(0.06, 0.2)


def flows(result: Any, places: dict[str, Any], name: str) -> None:
    arcs = [
        (*(tail, head)[:: 1 if flow >= 0 else -1], f"{abs(flow)} of {capacity}", RED if in_cut else BLUE)
        for tail, head, capacity, flow, in_cut in result.to_frame().itertuples(index=False)
    ]
    network(places, arcs)
    save(name)


def pictures(**panels: Any) -> Any:
    _, axes = plt.subplots(1, len(panels), figsize=(2.7 * len(panels), 2.7))
    for each, (title, picture) in zip(axes, panels.items(), strict=True):
        each.imshow(picture, cmap="gray")
        each.set(title=title.replace("_", " "), xticks=[], yticks=[])
    return axes


def speed() -> None:
    """Every ratio in the tables of performance.md, by task."""
    ratios: dict[str, list[float]] = {}
    for section in re.split(r"(?m)^#{2,3} ", (DOCS / "performance.md").read_text()):
        title, rows = (
            section.partition("\n")[0],
            [each.split(" | ") for each in section.splitlines() if each[:1] == "|"],
        )
        column = next(
            (at for at, name in enumerate(rows[0] if rows else ()) if name in ("whole", "ratio")), None
        )
        if column and "peer ms" in rows[0]:
            ratios[title] = [
                float(found[1])
                for row in rows
                if (found := re.fullmatch(r"([\d.]+)x", row[column:][0] if row[column:] else ""))
            ]
    plt.figure(figsize=(8, 3.2))
    for place, each in enumerate(ratios.values()):
        plt.scatter(each, [place] * len(each), color=np.where(np.less(each, 1), RED, BLUE), alpha=0.6)
    plt.axvline(1, color="black", linewidth=1)
    plt.gca().set(xscale="log", xlabel="times as fast as the fastest other library", ylim=(len(ratios), -1))
    plt.yticks(range(len(ratios)), list(ratios))
    save("speed")


def main() -> None:
    recipes = DOCS / "recipes.md"
    middle = {"north": (1, 1), "south": (1, 0), "tower": (2, 1), "pump": (2, 0)}
    flows(
        run(DOCS.parent / "README.md")["flow"], {"reservoir": (0, 0.5), **middle, "town": (3, 0.5)}, "pipes"
    )
    streets = dict(zip(("mill", "park", "bridge", "ford"), middle.values(), strict=True))
    ramps = {"ramp A": (3, 1), "ramp B": (3, 0)}
    flows(run(recipes, "roads")["traffic"], {"stadium": (0, 0.5), **streets, **ramps}, "roads")

    run(recipes, "## Which roads")
    save("losses")

    out = run(recipes, "## An evacuation")["out"]
    plt.figure(figsize=(6, 2.2)).gca().set(xlabel="minutes", ylabel="people out", xticks=list(out))
    plt.bar(list(out), list(out.values()), color=BLUE)
    save("evacuation")

    found = run(recipes, "## Project")
    places = {name: (x, 1) for x, name in enumerate(found["earns"])}
    places |= {"drone": (0.5, 0), "camera": (1.8, 0), "crane": (2.8, 0)}
    colours = [GREEN if each in found["chosen"] else GREY for each in places]
    network(places, [(*each, "", BLUE) for each in found["needs"]], colours)
    save("projects")

    found = run(recipes, "## A rota")
    dislike, axes = found["dislike"], plt.figure(figsize=(4.5, 2.6)).gca()
    axes.imshow(dislike, cmap="Oranges", vmax=8)
    axes.set(xticks=range(5), xticklabels=dislike.columns, yticks=range(4), yticklabels=dislike.index)
    for arc in found["rota"].to_frame().itertuples():
        frame = {"facecolor": "white", "edgecolor": BLUE, "linewidth": 2} if arc.flow else None
        place = dislike.columns.get_loc(arc.head), dislike.index.get_loc(arc.tail)
        axes.text(*place, f"{arc.cost:g}", ha="center", va="center", bbox=frame)
    save("rota")

    found = run(recipes, "## A cut-out")
    top, bottom, left, right = map(
        int, re.findall(r"\d+", re.findall(r"box=np.s_\[.*?\]", recipes.read_text())[0])
    )
    axes = pictures(with_a_box=found["photo"], cut_out=found["flower"].cut_out(found["photo"]))
    axes[0].add_patch(plt.Rectangle((left, top), right - left, bottom - top, fill=False, color="white"))
    save("cut-out")

    found = run(recipes, "## A large")
    pictures(scan=found["scan"][30], threshold=found["scan"][30] > 110, cut=found["cut"].labels[30])
    save("volume")

    found = run(recipes, "## A schedule")
    tasks, durations = found["plan"].to_frame(), found["house"].durations
    plt.figure(figsize=(7, 3.4)).gca().invert_yaxis()
    plt.barh(tasks.vertex, durations + tasks.slack, left=tasks.earliest, color=GREY)
    plt.barh(tasks.vertex, durations, left=tasks.earliest, color=np.where(tasks.slack, BLUE, RED))
    save("schedule")
    speed()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        os.symlink(DOCS.parent / "graphs", "graphs")
        main()
