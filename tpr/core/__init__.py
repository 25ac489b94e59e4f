"""The graph, results, errors, number scales and the choice of arch: what every other part builds on."""
