"""Maximum matching in a bipartite graph of rows and columns."""
