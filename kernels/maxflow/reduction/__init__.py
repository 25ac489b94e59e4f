"""Exact reductions: vertices that need no search leave the network, and a method solves what is left.

Each step only moves flow, or joins two arcs into one (`removal`). So the flows and the sides of the whole
network come back from those of its remainder (`remainder`), and the cut is the same minimum cut.
"""
