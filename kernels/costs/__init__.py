"""Flows with costs. Each method is a module with `solve(problem, run) -> Answer`; see `problem`.

An arc's reduced cost is its cost, plus its tail's price, minus its head's. A flow is the cheapest if some
prices leave no negative one on any arc that could carry more, and no positive one on any that could carry
less.
"""
