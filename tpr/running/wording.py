"""Numbers and figures as people read them, for the command line and the app alike."""

from collections.abc import Mapping, Sequence
from typing import Any

from tpr.core import shell
from tpr.core.errors import TprError
from tpr.core.files import printable
from tpr.core.messages import Message, Option
from tpr.formats.options import SCHEDULE_OPTIONS
from tpr.running.changes import Change

NAMES = ("source", "sink", "target", "unserved", "unpaired_rows", "unpaired_columns", "unmet_at")
_SHOWN = 12
_OPPOSITES = {"undirected": "--directed", "header": "--no-header"}


def flag(option: Option) -> str:
    name, value = option
    if value is False:
        return _OPPOSITES[name]
    return f"--{name.replace('_', '-')}" + (f" {shell.join([value])}" if isinstance(value, str) else "")


def with_flags(said: Any) -> str:
    """A note or an error, with its options as the command line has them."""
    return (said.message if isinstance(said, TprError) else Message(said)).spelled(flag)


def amount(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.12g}"
    return "none" if value is None else f"{value:,}" if isinstance(value, int) else printable(value)


def plain(value: Any) -> str:
    return amount(value).replace(",", "")


def duration(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{seconds * 1e3:.{int(seconds < 0.1)}f} ms"


def entry(key: str, value: Any, most: int = _SHOWN) -> str:
    """One entry of a result. Names are never given thousands separators."""
    if not isinstance(value, list):
        return printable(value) if key in NAMES else amount(value)
    shown = value if len(value) <= most else [*value[: most - 3], f"... ({len(value):,} in all)", value[-1]]
    if key == "unmet_at":
        shown = [f"{each[0]} ({plain(each[1])})" if isinstance(each, list) else each for each in shown]
    return (", " if key in NAMES else " -> ").join(map(printable, shown))


def with_unit(record: Mapping[str, Any], key: str, text: str) -> str:
    return f"{text} {printable(unit)}" if (unit := record.get("units", {}).get(key)) else text


def path_of(result: Mapping[str, Any]) -> Any:
    """With the name of each task after its id."""
    titles = result.get("path_names", ())
    if len(titles) != len(result["path"] or ()):
        return result["path"]
    return result["path"] and [
        f"{key} {title}".strip() for key, title in zip(result["path"], titles, strict=True)
    ]


def figures(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} {amount(value)}" for name, value in values.items())


def reading(read_as: Mapping[str, Any]) -> str:
    """How an input was read, in one line: `edges: 'from' -> 'to', weights from 'cost', directed`."""
    inside = "".join(f" in {read_as[key]}" for key in ("sheet", "member") if key in read_as)
    return f"{printable(read_as['format'] + inside)}: {contents(read_as)}"


def contents(read_as: Mapping[str, Any]) -> str:
    def named(columns: Any) -> str:
        listed = columns if isinstance(columns, list) else [columns]
        return " and ".join(f"column {each}" if isinstance(each, int) else repr(each) for each in listed)

    if "shape" in read_as:
        kind = "grey" if read_as["channels"] == 1 else "colour"
        size = " x ".join(map(str, read_as["shape"][::-1]))
        spacing = " x ".join(f"{each:g}" for each in read_as.get("spacing", ())[::-1])
        return f"{size}, {read_as['bits']}-bit {kind}" + f", spaced {spacing}" * bool(spacing)
    roles = [role for role in SCHEDULE_OPTIONS if role in read_as]
    parts = [f"{role.replace('_', ' ')} {named(read_as[role])}" for role in roles]
    parts = parts or [" -> ".join(map(named, read_as["ends"]))]
    what = "durations" if roles or read_as["format"] in ("psplib", "stg") else "weights"
    what = "capacities" if "cost" in read_as else what
    unit = f" in {read_as['unit']}" if "unit" in read_as else ""
    parts.append(
        f"no {what}" if read_as["weight"] is None else f"{what} from {named(read_as['weight'])}{unit}"
    )
    others = {"cost": "costs", "lower": "lower bounds", "supplies": "supplies", "reverse": "reverse arcs"}
    parts += [f"{what} from {named(read_as[key])}" for key, what in others.items() if key in read_as]
    parts += ["vertices by label"] * ("names" in read_as)
    parts += [f"the vertices' {named(each)}" for each in read_as.get("vertices", ())]
    listed = read_as.get("unused", [])
    unused = "; unused: " * bool(listed) + ", ".join([*map(named, listed[:6]), *["..."] * (len(listed) > 6)])
    return printable(f"{', '.join(parts)}, {read_as['direction']}{unused}")


def no_answer(record: Mapping[str, Any]) -> str:
    """Without the vertices that show it."""
    return printable(f"No {'' if 'unserved' in record['result'] else 'finite '}answer: {record['cause']}")


def lines(record: Mapping[str, Any], most_listed: int = _SHOWN, cut: Sequence[Any] = ()) -> dict[str, str]:
    """A run's answer, and how it came about. Digits are plain, so that they can be copied or searched for."""
    result, before = record["result"], record.get("before")
    found = {
        "overstocked" if key == "unserved" and "surplus" in result else key: (
            with_unit(record, key, plain(value))
            if isinstance(value, (int, float))
            else entry(key, path_of(result) if key == "path" else value, most_listed)
        )
        for key, value in result.items()
        if key not in ("paths", "best", "path_names", "shortfall" * ("surplus" in result))
    }
    if before is not None:
        earlier = (
            f"{key.replace('_', ' ')} {with_unit(record, key, plain(each))}"
            for key, each in before.items()
            if each != result.get(key)
        )
        found["before"] = ", ".join(earlier) or ("the same" if before else "no answer")
        changes = (
            str(Change(each["role"], each["names"], each["value"]))
            + f" (was {each['was']})" * bool(each["was"])
            for each in record["changes"]
        )
        found["changes"] = printable("; ".join(changes))
    for place, way in enumerate(record["result"].get("best", ()), 1):
        found[f"route {place}"] = f"{plain(way['length'])}: {entry('path', way['path'], most_listed)}"
    if cut:
        arcs = [f"{printable(tail)} -> {printable(head)} ({plain(capacity)})" for tail, head, capacity in cut]
        found["cut"] = ", ".join([*arcs, *["..."] * (record["result"]["cut_size"] > len(cut))])
    if record["verified"]:
        found["verified"] = "yes"
    if record["read_as"]:
        found["read_as"] = reading(record["read_as"])
    found["method"] = f"{record['method']} on {record['arch']}"
    found["time"] = ", ".join(
        f"{phase} {duration(seconds)}" for phase, seconds in record["timings"].items() if seconds
    )
    return found
