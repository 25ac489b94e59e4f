"""The one table reader. Any source becomes a `Table`; its columns get roles; the roles make a graph."""
