"""The user's own words for an answer: its units, and what the tasks of a schedule are called."""

from typing import Any

from tpr.core.arrays import Vector
from tpr.core.graph import Graph
from tpr.formats.options import PREFIX

_IN_WEIGHTS = ("flow", "value", "unmet", "shortfall", "surplus", "length", "distance_sum")
_TITLES = ("name", "title", "description", "label", "")


def units_of(task: str, read_as: dict[str, Any], keys: Any) -> dict[str, str]:
    """For those keys of an answer that have one."""
    if not (read_as.get("unit") or any(isinstance(read_as.get(key), str) for key in ("weight", "cost"))):
        return {}
    from tpr.formats.quantities import money_in, unit_named

    own = read_as.get("weight") and (read_as.get("unit") or unit_named(str(read_as["weight"])))
    units: dict[str, Any] = dict.fromkeys((*_IN_WEIGHTS, "cost"), own)
    if task == "min-cost-flow":  # a total of kilometres for each tonne is no length
        units["cost"] = money_in(read_as.get("cost_unit") or unit_named(str(read_as.get("cost"))) or "")
    return {key: units[key] for key in keys if units.get(key)}


def titles_of(graph: Graph) -> Vector | None:
    """A name for each vertex, if the input has those beside its ids."""
    if graph.aliases is not None or not graph.others:
        return graph.aliases
    from tpr.formats.tables.vocabulary import phrase_of

    columns = {
        " ".join(
            word for word in phrase_of(name.removeprefix(PREFIX)).split() if word not in ("task", "activity")
        ): each
        for name, each in graph.others.items()
        if str(name).startswith(PREFIX)
    }
    return next((columns[title].texts() for title in _TITLES if title in columns), None)
