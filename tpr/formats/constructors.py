"""`tpr.Graph`: the core's graph, with the constructors that need a reader."""

from typing import Any

from tpr.core import graph as core


class Graph(core.Graph):
    __doc__ = core.Graph.__doc__

    @classmethod
    def of(cls, graph: core.Graph) -> "Graph":
        made = object.__new__(cls)
        vars(made).update(vars(graph))
        return made

    @classmethod
    def from_table(
        cls, table: Any, ends: Any = None, weight: str | int | None = None, **options: Any
    ) -> "Graph":
        """A graph from a table, read as `tpr.read` reads a CSV file.

        Parameters
        ----------
        table : pandas, Polars or Arrow table, or dict of columns
            A row for each edge or each task; or a matrix, such as a pivot table.
        ends, weight : column
            By name, or by number from 1. By default they are found from the columns' names.
        **options
            Those of `tpr.read` that concern tables.

        Returns
        -------
        Graph

        Examples
        --------
        >>> roads = tpr.Graph.from_table({"from": ["a"], "to": ["b"], "km": [4], "capacity": [900]})
        >>> tpr.route(roads, "a", "b").length, tpr.max_flow(roads, "a", "b").value
        (4, 900)
        """
        from tpr.formats.dispatch import read_frame

        return cls.of(read_frame(table, ends=ends, weight=weight, **options))

    @classmethod
    def from_scipy(cls, matrix: Any) -> "Graph":
        """A graph with an arc for each stored entry of a sparse matrix: zeros and repeats too.

        Parameters
        ----------
        matrix : square sparse matrix
            In any format. The zeros that fill the blocks of a BSR matrix are no arcs.

        Returns
        -------
        Graph

        Examples
        --------
        >>> import scipy.sparse
        >>> tpr.Graph.from_scipy(scipy.sparse.csr_array([[0, 4], [0, 0]]))
        Graph(2 vertices, 1 arcs)
        """
        from tpr.formats.objects import from_scipy

        return cls.of(from_scipy(matrix))

    @classmethod
    def from_dense(cls, matrix: Any) -> "Graph":
        """A graph with an arc for each entry of a matrix that is not 0, NaN or masked.

        Parameters
        ----------
        matrix : square array, or frame
            A frame's rows and columns go by their labels. `inf` is an arc only to a flow.

        Returns
        -------
        Graph

        Examples
        --------
        >>> tpr.Graph.from_dense([[0, 4], [7, 0]]).weights.tolist()
        [4, 7]
        """
        from tpr.formats.objects import from_dense

        return cls.of(from_dense(matrix))

    @classmethod
    def from_networkx(
        cls, graph: Any, weight: str | None = "auto", default: float | None = None, *, ignore: Any = None
    ) -> "Graph":
        """A NetworkX graph, with its labels. An undirected edge becomes two arcs.

        Parameters
        ----------
        graph : networkx.Graph
        weight : str or None
            The edges' attribute. With "auto", flows use "capacity" and paths use "weight"; failing that, the
            attributes are read as a table's columns are, so "length" will do. If none could be a weight,
            capacities are unlimited and lengths are 1. The edges' "lower", and the vertices' "duration",
            "capacity" and "demand", count too.
        default : number
            For an edge that lacks the attribute. Otherwise a capacity is unlimited, a "weight" is 1, and any
            other is refused.
        ignore : str or list
            Attributes of the vertices to leave out, such as "vertex.capacity".

        Returns
        -------
        Graph

        Examples
        --------
        >>> import networkx as nx
        >>> streets = nx.Graph([("a", "b", {"length": 120})])
        >>> tpr.route(tpr.Graph.from_networkx(streets), "b", "a").length
        120
        """
        from tpr.formats.objects import from_networkx

        return cls.of(from_networkx(graph, weight, default, ignore))
