"""Reads a graph in any format, which it tells from the content; and writes the common ones."""

from tpr.formats.catalog import FORMATS
from tpr.formats.reading import read
from tpr.formats.writing import WRITTEN_FORMATS, write

__all__ = ["FORMATS", "WRITTEN_FORMATS", "read", "write"]
