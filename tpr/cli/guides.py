"""How each task's help begins: what it answers, a table that it takes, and a command for that."""

from typing import NamedTuple

_PIPES = "pipes.csv", "from,to,capacity well,pump,5 well,town,2 pump,town,3"
_ROADS = "roads.csv", "from,to,km Ash,Birch,4 Birch,Cedar,5 Ash,Cedar,12"
_FRIENDS = "friends.csv", "from,to Ann,Bo Bo,Cy Cy,Ann Cy,Di"


class Guide(NamedTuple):
    question: str
    sample: tuple[str, str]  # its name, and its rows with spaces between them
    options: str = ""

    def text(self, task: str) -> str:
        name, rows = self.sample
        table = "".join(f"    {row}\n" for row in rows.split())
        shown = f"With a table such as {name}:\n\n{table}\n" if rows else ""
        return f"{self.question}\n\n{shown}  $ {f'tpr {task} {name} {self.options}'.strip()}\n\n"


GUIDES = {
    "maxflow": Guide(
        "How much can flow from one place to another, and which links limit that?",
        _PIPES,
        "--source well --sink town",
    ),
    "min-cost-flow": Guide(
        "What is the cheapest way to bring supplies to where they are needed?",
        ("plan.csv", ",Hull,York,supply Leeds,4,2,30 Derby,5,6,20 demand,25,25,"),
    ),
    "assignment": Guide(
        "Who should get which job, for the least total cost? An x forbids a pair.",
        ("rota.csv", ",till,bar,door Ann,4,2,8 Bo,3,7,x Cy,6,4,3"),
    ),
    "matching": Guide(
        "How many can be paired, if only the pairs with a 1 are allowed?",
        ("can_do.csv", ",bar,till Ann,1,1 Bo,1,"),
    ),
    "min-cut": Guide(
        "Which links are the lightest to cut, to split a network in two?", _PIPES, "--undirected"
    ),
    "triangles": Guide("How many sets of three are all linked to each other?", _FRIENDS),
    "scc": Guide("Which vertices can all reach each other, along the links' directions?", _FRIENDS),
    "shortest-path": Guide(
        "How far is each place from one source, and by which way?", _ROADS, "--source Ash --full"
    ),
    "route": Guide(
        "What is the shortest way from one place to another?", _ROADS, "--source Ash --target Cedar"
    ),
    "distances": Guide("How far is each place from each other?", _ROADS, "--undirected --output table.csv"),
    "betweenness": Guide(
        "How many trips use each link, if all go the shortest way?", _ROADS, "--undirected --full"
    ),
    "max-flows": Guide(
        "How much can flow between each of many pairs of places?",
        _PIPES,
        "--source well,pump --sink town --full",
    ),
    "cut-tree": Guide(
        "How much can flow between any two places? One tree holds all the answers.",
        _PIPES,
        "--undirected --full",
    ),
    "critical-links": Guide(
        "How much flow is lost if a link closes, and gained if it is widened?",
        _PIPES,
        "--source well --sink town --full",
    ),
    "critical-path": Guide(
        "How long does a project take, and which tasks hold it up?",
        ("project.csv", "task,days,predecessors dig,4, order,9, build,2,dig;order"),
    ),
    "segment": Guide(
        "Which pixels of a picture, or cells of a scan, belong to the object?",
        ("photo.png", ""),
        "--box 10,10,90,60 --cut-out object.png",
    ),
}
