"""The steps between a graph and its maximum flow."""
