"""The arguments of every command, derived from the tables of tasks, methods, formats and families."""

import argparse
import importlib
import inspect
import math
import os
import re
from collections.abc import Callable
from typing import Any

from tpr.cli.guides import GUIDES
from tpr.core import starting
from tpr.core.device import ARCHS, MOST_THREADS
from tpr.core.errors import did_you_mean
from tpr.formats.generators import FAMILIES
from tpr.formats.numbers import parse
from tpr.formats.saving.parts import PARTS
from tpr.formats.writing import WRITTEN_FORMATS
from tpr.running.catalog import TASKS
from tpr.running.changes import CLOSE, OF_VERTICES, ROLES, Change
from tpr.running.flags import Parser, add_reading
from tpr.running.jobs import reading_task
from tpr.tasks.methods import methods_of
from tpr.tasks.segment import MOST_SMOOTHING, SMOOTHING

_TOOLS = {
    "generate": "make a random graph",
    "convert": "write a graph in another format",
    "experiment": "time a task's methods over a series of graphs",
    "prepare": "compile the kernels ahead of time",
    "doctor": "show versions, archs and the cache folder",
}
_EXITS = "exit status: 0 answered, 1 the run failed, 2 bad input or usage, 3 no finite answer exists"


def _number(least: float, most: float = math.inf, whole: bool = True) -> Callable[[str], Any]:
    def convert(text: str) -> Any:
        value = parse(text)
        if value is None or (whole and not isinstance(value, int)) or not least <= value <= most:
            span = "" if least == -math.inf else " above 0" if 0 < least < 1 else f" from {least:g}"
            span += f" to {most}" if most < math.inf else ""
            raise argparse.ArgumentTypeError(f"expected a {'whole ' * whole}number{span}, not {text!r}")
        return value

    return convert


_SECONDS = _number(1e-9, whole=False)


def _listing(title: str, entries: dict[str, str]) -> str:
    width = max(map(len, entries))
    return "\n".join([f"{title}:", *(f"  {name:{width}}  {text}" for name, text in entries.items()), ""])


def _commands() -> str:
    tasks = {name: task.title.lower() for name, task in TASKS.items()}
    return "\n".join(
        [
            _listing("tasks", tasks),
            _listing("tools", _TOOLS),
            "`tpr NAME --help` lists the options of each.",
            _EXITS,
        ]
    )


def names_a_command(arguments: list[str]) -> bool:
    """A file or a folder that is called like one, and stands alone, is for the app."""
    is_named = bool(arguments) and arguments[0] in (*TASKS, *_TOOLS)
    return is_named and (len(arguments) > 1 or not os.path.exists(arguments[0]))


def path_for_the_app(arguments: list[str], version: str) -> str | None:
    parser = Parser(
        "tpr", "Fast, verified graph algorithms. With no task or tool, opens the terminal app.", _commands()
    )
    parser.usage = "tpr [PATH]\n       tpr TASK FILE... [options]\n       tpr TOOL ..."
    parser.add_argument("--batch", action="store_true", help="never open the app")
    parser.add_argument("path", nargs="?", metavar="PATH", help="a graph file to open, or a folder to browse")
    parser.add_argument("--version", action="version", version=f"tpr {version}")
    if len(arguments) > 1 and not arguments[0].startswith("-") and not os.path.exists(arguments[0]):
        parser.error(f"there is no task {arguments[0]!r}{did_you_mean(arguments[0], [*TASKS, *_TOOLS], str)}")
    path: str | None = parser.parse_args(arguments).path
    return path


def _add_running(
    parser: argparse.ArgumentParser, options: tuple[str, ...], repeats: int, several: tuple[str, ...]
) -> None:
    add = parser.add_argument
    for role in ("source", "sink", "target"):
        if role in options:
            meaning = "as the file names it" + "; several may be given" * (role in several)
            meaning += " (default: all)" * ("target" in several)
            add(f"--{role}", action="append", default=[], metavar="V", help=meaning)
    if "spare" in options:
        add("--spare", action="store_true", help="supply above the demand stays where it is")
    if "maximize" in options:
        add("--maximize", action="store_true", help="the greatest total, and not the least")
    if "partial" in options:
        meaning = "ship as much as can be shipped" if "spare" in options else "pair as many as can be paired"
        add("--partial", action="store_true", help=f"{meaning}, and name what is left")
    if "limit" in options and "partial" in options:
        meaning = "no pair costs more; with --maximize, none is worth less. Implies --partial"
        add("--limit", type=_number(-math.inf, whole=False), metavar="X", help=meaning)
    elif "limit" in options:
        add("--limit", type=_number(0, whole=False), metavar="X", help="leave out what lies further away")
    if "k" in options:
        add("--k", "-k", type=_number(1), metavar="N", help="the N best routes without loops")
    if "zones" in options:
        add("--zones", action="store_true", help="from and to a road file's zones, unless others are named")
    if "trips" in options:
        add("--trips", metavar="FILE", help="TNTP, or a long or square table (default: one for every pair)")
    if "pairs" in options:
        add(
            "--pairs", metavar="FILE", help="a table of sources and sinks (default: each source to each sink)"
        )
    if "global_relabel" in options:
        period = _number(0, 2**31 - 1)
        add(
            "--global-relabel",
            type=lambda text: 0 if text == "off" else period(text),
            metavar="ROUNDS",
            help="rounds between global relabels, or off",
        )
    add("--arch", choices=ARCHS, default="auto", help="auto chooses for each graph")
    add("--threads", type=_number(1, MOST_THREADS), metavar="N", help="CPU threads (default: all cores)")
    add(
        "--gpu",
        type=_number(0),
        metavar="N",
        help="which CUDA GPU, counted from 0 (default: the first; --jobs takes each in turn)",
    )
    add("--verify", action="store_true", help="check the answer's certificate")
    add("--repeat", type=_number(1), default=repeats, metavar="N", help="solve N times; report the median")


def _bytes(text: str) -> int:
    found = re.fullmatch(r"([\d.]+) ?([KMGT])(I?)B?", text.upper())
    if not found or not (number := parse(found[1])):
        raise argparse.ArgumentTypeError(f"expected a size such as 4GB or 900MB, not {text!r}")
    return int(number * (1024 if found[3] else 1000) ** ("KMGT".index(found[2]) + 1))


def _add_pictures(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("what to cut out").add_argument
    add("--seeds", metavar="FILE", help="scribbles in two colours, or a trimap")
    add("--foreground", metavar="COLOUR", help="of the foreground's scribbles (default: the inner ones)")
    add("--box", metavar="L,T,R,B", help="left, top, right and bottom of a box round the object")
    add("--connected", action="store_true", help="drop stray pieces, learn the colours anew, and cut again")
    add("--invert", action="store_true", help="the darker tone, or the outer scribbles, is the foreground")
    meaning = f"more gives fewer, rounder parts (default: {SMOOTHING})"
    add("--smoothing", type=_number(0, MOST_SMOOTHING, whole=False), metavar="X", help=meaning)
    add("--cut-out", metavar="PATH", help="write the foreground on a transparent ground, as .png")
    add = parser.add_argument_group(
        "a volume that is cut in chunks: Zarr, or too large for memory"
    ).add_argument
    add(
        "--memory",
        type=_bytes,
        metavar="SIZE",
        help="for all processes, such as 4GB (default: half of what is free)",
    )
    add("--checkpoint", metavar="FOLDER", help="save each sweep there, and go on from it if started again")


class _Changing(argparse.Action):
    def __call__(self, _: Any, namespace: Any, words: Any, flag: str | None = None) -> None:
        names, value = (words, "") if self.const == CLOSE else (words[:-1], words[-1].strip())
        namespace.changes = [*namespace.changes, Change(self.const, tuple(names), value)]


def _add_changes(parser: argparse.ArgumentParser, task: str) -> None:
    about = "The file stays as it is. Of several links between two vertices, TO#2 is the second."
    add = parser.add_argument_group("what if (each may be given many times)", about).add_argument
    for role in (*ROLES.get(reading_task(task), ()), CLOSE):
        words = (*(["NAME"] if role in OF_VERTICES else ["FROM", "TO"]), *["X"] * (role != CLOSE))
        meaning = "take this link out" if role == CLOSE else f"try this {role}"
        flag, common = (
            Change(role, ()).words()[0],
            dict[str, Any](action=_Changing, dest="changes", default=[]),
        )
        add(flag, nargs=len(words), metavar=words, const=role, help=meaning, **common)
    add("--save", metavar="PATH", help="write your table with the changes, as .csv or .xlsx")


def _task_parser(name: str) -> argparse.ArgumentParser:
    methods = {"auto": "the fastest for this arch and this graph"}
    methods |= {each.name: each.summary + " (cpu only)" * each.cpu_only for each in methods_of(name)}
    parser = Parser(f"tpr {name}", None, f"{_listing('methods', methods)}\n{_EXITS}")
    parser.opening, parser.usage = GUIDES[name].text(name), f"tpr {name} FILE... [options]"
    add = parser.add_argument
    kinds, endings = "in any format, also packed", ".json or .csv" + ", or .npy" * (name == "distances")
    if takes_picture := TASKS[name].takes_picture:
        kinds = "a picture; or a volume as TIFF, a folder of TIFFs, NIfTI, Zarr or .npy"
        endings = (
            f"{endings}, or the mask as .png, .tif, .npy, .nii or .zarr; {{name}} stands for each input's"
        )
        _add_pictures(parser)
    add("inputs", nargs="+", metavar="FILE", help=f"{kinds}; - is standard input")
    add("--method", choices=list(methods), default="auto", metavar="NAME", help="see below")
    _add_running(parser, TASKS[name].options, 1, TASKS[name].several)
    if name == "maxflow":
        add("--paths", action="store_true", help="add the flow as paths with amounts")
    add("--timeout", type=_SECONDS, metavar="S", help="give up on an input after S seconds")
    add("--json", action="store_true", help="one JSON object a line, one for each input")
    add("--full", action="store_true", help="add the results for each vertex or edge")
    add("--output", metavar="PATH", help=f"write the full result, as {endings}")
    add("--jobs", type=_number(1, MOST_THREADS), metavar="N", help="spread the inputs over N local processes")
    add(
        "--scheduler",
        metavar="ADDRESS",
        help=f"spread the {'questions' if TASKS[name].is_shared else 'inputs'}"
        + ", or a volume's chunks," * takes_picture
        + " over a Dask cluster",
    )
    if not takes_picture:
        _add_changes(parser, name)
        add_reading(parser)
    parser.set_defaults(task=name, command="tasks.solve")
    return parser


def _add_writing(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "path", nargs="?", metavar="OUTPUT", help="its ending gives the format; .gz, .bz2 or .xz packs it"
    )
    parser.add_argument("--output", metavar="PATH", help="the same as OUTPUT")
    parser.add_argument("--to", metavar="NAME", help=f"the format to write: {', '.join(WRITTEN_FORMATS)}")
    parts = f"what the file may do without: {', '.join(PARTS)}"
    parser.add_argument("--drop", action="append", default=[], metavar="A,B", help=parts)
    parser.add_argument("--json", action="store_true", help="report as one JSON object")


def _summary(function: Any) -> str:
    return str(inspect.getdoc(function))


def _generate_parser(family: str) -> argparse.ArgumentParser:
    if family not in FAMILIES:
        families = _listing("families", {name: _summary(make) for name, make in FAMILIES.items()})
        parser = Parser("tpr generate", "Make a random graph. Each family has its own --help.", families)
        parser.add_argument("family", choices=list(FAMILIES), metavar="FAMILY")
        return parser
    parser = Parser(f"tpr generate {family}", _summary(FAMILIES[family]))
    parser.add_argument("family", help=argparse.SUPPRESS)
    _add_writing(parser)
    for name, parameter in inspect.signature(FAMILIES[family]).parameters.items():
        if parameter.annotation is bool:
            parser.add_argument(f"--{name}", action="store_true")
        else:
            kind = _number(-math.inf, whole="float" not in str(parameter.annotation))
            hint = None if parameter.default is None else "default: %(default)s"
            parser.add_argument(f"--{name}", type=kind, default=parameter.default, metavar="N", help=hint)
    parser.set_defaults(command="tools.generate")
    return parser


def _convert_parser() -> argparse.ArgumentParser:
    parser = Parser("tpr convert", "Write a graph in another format.")
    parser.add_argument("input", metavar="FILE", help="in any format, also packed; - is standard input")
    _add_writing(parser)
    for role in ("source", "sink"):
        parser.add_argument(
            f"--{role}", action="append", default=[], metavar="V", help=f"the {role} to record"
        )
    add_reading(parser)
    parser.set_defaults(command="tools.convert")
    return parser


def _experiment_parser() -> argparse.ArgumentParser:
    from tpr.running.experiments import PRESETS

    presets = {name: f"{preset.task} by {preset.axis}" for name, preset in PRESETS.items()}
    presets["files"] = "the task given by --task, on the files given"
    parser = Parser("tpr experiment", "Time a task's methods side by side.", _listing("experiments", presets))
    add = parser.add_argument
    add("name", choices=list(presets), metavar="NAME", help="see below")
    add("inputs", nargs="*", metavar="FILE", help="for the experiment `files`")
    add("--task", choices=list(TASKS), default="maxflow", help="for the experiment `files`")
    add("--methods", "--method", metavar="A,B", help="default: all that run on the arch")
    add("--quick", action="store_true", help="a few small sizes")
    _add_running(parser, ("source", "sink", "global_relabel"), 10, ("source", "sink"))
    add("--timeout", type=_SECONDS, default=20, metavar="S", help="for one method on one graph (default: 20)")
    add("--output", metavar="PATH", help="the CSV file (default: NAME.csv)")
    add("--plot", metavar="PATH", help="the plot, .png or .svg (default: a .png beside the CSV file)")
    add_reading(parser)
    parser.set_defaults(command="experiment.run")
    return parser


def _doctor_parser() -> argparse.ArgumentParser:
    parser = Parser(
        "tpr doctor",
        "Show versions, which archs work and why the others do not, and the cache folder.",
    )
    parser.add_argument("--race", action="store_true", help="also time a few generated graphs on each arch")
    parser.add_argument(
        "--qualify",
        action="store_true",
        help="also verify every task and method, and time the GPU and the cores; takes up to eight minutes",
    )
    parser.add_argument(
        "--output", metavar="FILE", help="for that report (default: tpr-qualify-DATE-TIME.txt)"
    )
    parser.add_argument("--json", action="store_true", help="as one JSON object")
    parser.set_defaults(command="machine.doctor")
    return parser


def _prepare_parser() -> argparse.ArgumentParser:
    parser = Parser("tpr prepare", "Compile every kernel that `auto` can take, into the cache folder.")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="do it on every worker of a Dask cluster")
    parser.add_argument("--json", action="store_true", help="report as one JSON object")
    parser.set_defaults(command="machine.prepare")
    return parser


def run(arguments: list[str]) -> int:
    """The arguments, without --batch."""
    name = next((each for each in arguments if each in TASKS or each in _TOOLS), "")
    if not name or (not arguments[0].startswith("-") and arguments[0] != name):
        parser: argparse.ArgumentParser = Parser("tpr", "Run one task or tool, with no app.", _commands())
        parser.add_argument("name", choices=[*TASKS, *_TOOLS], metavar="TASK")
        parser.parse_args(arguments[:1])
    rest = list(arguments)
    rest.remove(name)
    tools = {"convert": _convert_parser, "experiment": _experiment_parser, "doctor": _doctor_parser}
    tools["prepare"] = _prepare_parser
    if name == "generate":
        parser = _generate_parser(next((each for each in rest if each in FAMILIES), ""))
    else:
        parser = tools[name]() if name in tools else _task_parser(name)
    parser.add_argument(
        "--batch", action="store_true", help="never open the app; a task or a tool implies it"
    )
    parsed = parser.parse_intermixed_args(rest)
    module, function = parsed.command.split(".")
    command = getattr(importlib.import_module(f"tpr.cli.{module}"), function)
    starting.finish()
    return int(command(parsed))
