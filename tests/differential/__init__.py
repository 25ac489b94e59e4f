"""Solves seeded problems at true size, and compares whole answers with SciPy's and OR-Tools'.

cases.py deals a case from shapes.py, weights.py and the table in tasks.py; each task there poses its problem
and checks the answer against oracles.py; runner.py solves case after case in one watched process.
"""
