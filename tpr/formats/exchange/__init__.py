"""The formats in which graph tools exchange graphs. Most become a table of edges, a column for each key."""
