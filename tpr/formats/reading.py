"""The ways in: a file, or a data frame. The readers are loaded only when one of them is needed."""

import contextlib
from typing import Any

from tpr.core.errors import InputError, OutOfMemoryError
from tpr.core.results import ProgressCallback
from tpr.formats.catalog import format_named
from tpr.formats.constructors import Graph
from tpr.formats.options import Options
from tpr.formats.source import Source


def read(
    path: Any,
    format: str | None = None,
    undirected: bool | None = None,
    *,
    header: bool | None = None,
    names: bool = False,
    lone_vertices: bool = False,
    ends: Any = None,
    weight: str | int | None = None,
    cost: str | int | None = None,
    lower: str | int | None = None,
    supplies: Any = None,
    ignore: Any = None,
    activity: str | int | None = None,
    predecessors: Any = None,
    successors: Any = None,
    lag: Any = None,
    link_type: Any = None,
    decimal: str | None = None,
    encoding: str | None = None,
    columns: Any = None,
    member: str | None = None,
    sheet: str | int | None = None,
    task: str | None = None,
    progress: ProgressCallback | None = None,
) -> Graph:
    """Read a graph from a file in any format that tpr knows, also a packed one.

    The options settle what the file leaves open, and each is obeyed or refused. A column goes by its name, or
    by its number from 1.

    Parameters
    ----------
    path : path
        "-" is standard input.
    format : str
        By default it is told from the content.
    undirected : bool
        Whether each edge runs both ways.
    header : bool
        Whether a table's first line names its columns.
    names : bool
        Ids are text, even where they look like numbers or like a missing value.
    lone_vertices : bool
        A row that lacks an end names a vertex, and is no edge.
    ends, weight : column
        An edge's two ends; its weight, or "none". In a flow, the weights are the capacities.
    cost, lower : column
        The cost of a unit of flow, and the least flow.
    supplies : path, or list of paths
        Tables with a row for each vertex that has a supply or a demand.
    ignore : columns
        Those to leave out, though they would change the answer.
    activity, predecessors, successors, lag, link_type : columns
        Of a schedule.
    decimal, encoding : str
        The decimal mark, and the text's encoding.
    columns, member, sheet
        The second file of a CSR pair; the file within an archive; the sheet of a workbook.
    task : str
        Read only the weights that this task needs.
    progress : callable
        Gets a `tpr.Progress` now and then.

    Returns
    -------
    Graph
        Its `read_as` says how it was read and what was left unused, and its `notes` what was guessed.

    Raises
    ------
    InputError
        If the file is damaged, or could mean two things. The message names the option that settles it.

    Examples
    --------
    >>> import pathlib
    >>> _ = pathlib.Path("roads.csv").write_text("from,to,km\\na,b,4\\nb,c,5\\n")
    >>> roads = tpr.read("roads.csv")
    >>> roads, roads.read_as["weight"]
    (Graph(3 vertices, 2 arcs), 'km')
    """
    options = Options(**{name: value for name, value in locals().items() if name in Options.__annotations__})
    from tpr.formats.dispatch import read_source

    name = format_named(format)
    if hasattr(type(path), "columns") or hasattr(type(path), "column_names"):
        raise InputError(
            f"tpr.read takes a file's path; for a {type(path).__name__}, use tpr.Graph.from_table"
        )
    with contextlib.closing(Source.open(path, progress, encoding)) as source:
        try:
            graph = read_source(source, name, options)
        except MemoryError:
            raise OutOfMemoryError(f"{source.name}: out of memory while reading it") from None
    if supplies is None or supplies in ((), []):
        return Graph.of(graph)
    from tpr.formats.tables.supplies import from_files

    with contextlib.ExitStack() as stack:
        paths = supplies if isinstance(supplies, (list, tuple)) else [supplies]
        opened = (contextlib.closing(Source.open(each, progress, encoding)) for each in paths)
        return Graph.of(from_files(graph, list(map(stack.enter_context, opened)), options))


def is_column(path: Any) -> bool:
    """Whether a file has one number a line, as each half of a CSR pair does."""
    from tpr.formats.detection import detect

    try:
        with contextlib.closing(Source.open(path)) as source:
            return detect(source, Options()) == "csr"
    except InputError:
        return False
