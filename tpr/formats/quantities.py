"""Amounts of time as planners write them: `3`, `3d`, `2 wks`, `1.5 hrs?`, `PT8H`; and their common unit."""

import re
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from tpr.formats import numbers

_SPELLINGS = {
    "seconds": "s sec secs second seconds",
    "minutes": "m min mins minute minutes",
    "hours": "h hr hrs hour hours std",
    "days": "d dy dys day days tag tage jour jours dia dias",
    "weeks": "w wk wks week weeks",
    "months": "mo mon mons month months",
    "years": "y yr yrs year years",
}
_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
# Elapsed time runs through nights and weekends, so it needs no calendar, but is not working time.
_UNITS |= {f"e{spelling}": f"elapsed {unit}" for spelling, unit in _UNITS.items()} | {"%": "%"}
_CLOCK = {"seconds": 1, "minutes": 60, "hours": 3600}
_CONVERTIBLE = (
    _CLOCK,
    {f"elapsed {unit}": size for unit, size in (_CLOCK | {"days": 86400, "weeks": 604800}).items()},
    {"months": 1, "years": 12},
)
_AMOUNT = re.compile(r"([-+\u2212]?)\s*([\d.,]+(?:e[-+]?\d+)?)\s*([a-z%]*)\.?\s*[?*]?")
_ISO = re.compile(r"p(?:(\d+)([dw])|t(\d+)h(?:0+m)?(?:0+s)?)")


class Amount(NamedTuple):
    value: Fraction
    unit: str | None = None


def parse_amount(text: str, decimal_comma: bool = False) -> Amount | None:
    text = text.strip().lower()
    if iso := _ISO.fullmatch(text):
        text = f"{iso[1] or iso[3]}{iso[2] or 'h'}"
    found = _AMOUNT.fullmatch(text)
    if not found or (found[3] and found[3] not in _UNITS):
        return None
    # Beside a unit, 1,5 cannot be a list, and 1,500 is left to --decimal.
    comma = "," in found[2] and (decimal_comma or bool(found[3] and re.fullmatch(r"\d+,\d\d?", found[2])))
    value = numbers.parse(found[1] + found[2], comma or (decimal_comma and not found[3]))
    if value is None or not abs(value) < 1e300:
        return None
    return Amount(Fraction(repr(value)), _UNITS.get(found[3]))


def unit_in(phrase: str) -> str | None:
    """The unit that a column's name gives, as in "Duration (days)"."""
    return next(
        (_UNITS[word] for word in reversed(phrase.split()) if word in _UNITS and word not in "%s"), None
    )


def common_unit(units: Iterable[str], preferred: str | None) -> tuple[str | None, dict[str, Fraction]] | None:
    """One unit for these, and how many of it each is. None if only a calendar can say."""
    units = set(units)
    if len(units) <= 1:
        return next(iter(units), preferred), dict.fromkeys(units, Fraction(1))
    sizes = next((sizes for sizes in _CONVERTIBLE if units <= sizes.keys()), None)
    if sizes is None:
        return None
    chosen = preferred if preferred in sizes else min(units, key=sizes.__getitem__)
    return chosen, {unit: Fraction(sizes[unit], sizes[chosen]) for unit in units}
