"""The steps between a problem with costs and its cheapest flow."""
