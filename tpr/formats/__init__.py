"""Files, Python objects and generators to a Graph, and back. A file's format is told from its content."""
