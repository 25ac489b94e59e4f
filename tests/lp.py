"""Linear programs in exact fractions, by the simplex method with Bland's rule. Nothing here uses tpr."""

import math
from fractions import Fraction

INFEASIBLE, UNBOUNDED = "infeasible", "unbounded"


def minimize(costs, constraints):
    """Over x >= 0. A constraint is (least, coefficients, most). Returns the least cost, and its x."""
    rows = []
    for least, coefficients, most in constraints:
        rows += [(coefficients, most)] * (most < math.inf)
        rows += [([-each for each in coefficients], -least)] * (least > -math.inf)
    count = len(costs)
    # Each row of the table gives a basic variable: its constant, less the others. The last one is auxiliary.
    table = [[Fraction(each) for each in (*coefficients, -1, bound)] for coefficients, bound in rows]
    table += [[Fraction(each) for each in row] for row in ((*costs, 0, 0), (*[0] * count, 1, 0))]
    basic, others = list(range(count, count + len(rows))), [*range(count), -1]

    def pivot(r, c):
        inverse = 1 / table[r][c]
        table[r] = [inverse if j == c else each * inverse for j, each in enumerate(table[r])]
        for i, row in enumerate(table):
            if i != r and (factor := row[c]):
                row[c] = 0
                table[i] = [a - factor * b if b else a for a, b in zip(row, table[r], strict=True)]
        basic[r], others[c] = others[c], basic[r]

    def descend(goal):
        while entering := [
            c for c, each in enumerate(others) if table[goal][c] < 0 and (each >= 0 or goal == -1)
        ]:
            c = min(entering, key=others.__getitem__)
            if not (leaving := [r for r in range(len(rows)) if table[r][c] > 0]):
                return False
            pivot(min(leaving, key=lambda r: (table[r][-1] / table[r][c], basic[r])), c)
        return True

    if rows and table[worst := min(range(len(rows)), key=lambda r: table[r][-1])][-1] < 0:
        pivot(worst, count)
        descend(-1)
        if table[-1][-1]:
            return INFEASIBLE, None
        if -1 in basic:
            pivot(r := basic.index(-1), next(c for c in range(count + 1) if table[r][c]))
    if not descend(-2):
        return UNBOUNDED, None
    return -table[-2][-1], [table[basic.index(j)][-1] if j in basic else 0 for j in range(count)]
