"""Quantities as people write them, and their units: `1,200`, `$4.00`, `12 km`, `3d`, `1:30`, `PT8H`."""

import re
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from tpr.core.arrays import Vector, as_numbers
from tpr.core.messages import Option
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
_ELAPSED = {f"elapsed {unit}": size for unit, size in (_CLOCK | {"days": 86400, "weeks": 604800}).items()}
_CONVERTIBLE = (
    _CLOCK,
    _ELAPSED | _CLOCK,
    {"months": 1, "years": 12},
    {"mm": 1, "cm": 10, "m": 1000, "km": 10**6},
    {"g": 1, "kg": 1000, "t": 10**6},
    {"ms": 1, "s": 1000},
    *(
        {f"{prefix}{unit}": 1000**power for power, prefix in enumerate(["", *"kMGT"])}
        for unit in ("bps", "W", "Wh")
    ),
)
_MONEY = (
    r"[A-Z]{0,2}[$\u00a2-\u00a5\u20a0-\u20bf]|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|SEK|NOK|DKK|PLN|kr|z\u0142"
)
_MEASURE = re.compile(
    rf"{_MONEY}|(?i:[kcm]?m|mi|nmi|ft|yd|miles?|feet|(kilo)?met(er|re)s?|[mun\u00b5]s|k?g|t|lbs?|[kmg]?wh?|m?l|m[23\u00b2\u00b3]"
    r"|[kmgt]?(bps|b(it)?)|mph|kph|gpm|units?|pcs|veh)(/\w+)?"
)
_WRITTEN = re.compile(
    rf"(\(?)([-+\u2212]?)\s*({_MONEY})?\s*([-\u2212(]?)\s*"
    r"((?:\d[\d.,'\u2019\s]*\d|\d\.?|[.,]\d+)(?:[eE][-+]?\d+)?)\s*([^\s\d().,?*][^\s().,?*]*)?\.?\s*[?*]?(\)?)"
)
_ON_A_CLOCK = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_ISO = re.compile(r"p(?:(\d+)w)?(?:(\d+)d)?(?:t(?:([\d.]+)h)?(?:([\d.]+)m)?(?:([\d.]+)s)?)?")
_IN_PARTS = re.compile(r"(\d+)\s*([a-z]+)[\s,]*")
_GROUPED = {
    point: re.compile(rf"[1-9]\d?\d?(?:([{other}'\u2019\s])(?:\d\d\1)*(?:\d\d\d\1)*\d\d\d)(?:[{point}]\d*)?")
    for point, other in (".,", ",.")
}
_TWO_PARTS = "minutes, if those are h:mm"


class Amount(NamedTuple):
    value: Fraction
    unit: str | None = None


def _number(text: str, point: str) -> Fraction | None:
    if grouped := _GROUPED[point].fullmatch(text):
        text = text.replace(grouped[1], "")
    value = numbers.parse(text, point == ",")
    return None if value is None or not abs(value) < 1e300 else Fraction(repr(value))


def _time(text: str) -> Amount | None:
    """One that has several parts."""
    if clock := _ON_A_CLOCK.fullmatch(text):
        days, hours, minutes, seconds = (Fraction(each or 0) for each in clock.groups())
        minutes += 60 * (hours + 24 * days)
        return Amount(60 * minutes + seconds, "seconds") if clock[4] else Amount(minutes, _TWO_PARTS)
    if iso := _ISO.fullmatch(text):
        written = zip(iso.groups(), "wdhms", strict=True)
        parts = [(_number(each, "."), _UNITS[unit]) for each, unit in written if each]
    else:
        text += "m" * bool(re.fullmatch(r"\d+h\d\d", text))
        parts = [(Fraction(count), _UNITS.get(unit, "")) for count, unit in _IN_PARTS.findall(text)]
        parts = [] if _IN_PARTS.sub("", text) or len(parts) < 2 else parts
    if not parts or any(count is None or not unit for count, unit in parts):
        return None
    used = [(count, unit) for count, unit in parts if count] or [(Fraction(), parts[0][1])]
    if len(used) > 1 and not all(unit in _CLOCK for _, unit in used):  # a day that has hours is 24 of them
        used = [(count, f"elapsed {unit}") for count, unit in used]
    common = common_unit((unit for _, unit in used), None)
    return common and Amount(sum((count * common[1][unit] for count, unit in used), Fraction()), common[0])


def parse_quantity(text: str, point: str = ".") -> Amount | None:
    """A short unit stays as it is written, since `m` may be minutes or metres."""
    if not (found := _WRITTEN.fullmatch(text := text.strip())):
        return _time(text.lower())
    opening, sign, money, inner_sign, digits, unit, closing = found.groups()
    if unit and (money or not (unit.lower() in _UNITS or _MEASURE.fullmatch(unit))):
        return _time(text.lower())
    is_bracketed = "(" in (opening, inner_sign)  # as accountants write a loss
    has_two_signs = sign and (inner_sign or opening)
    if is_bracketed != bool(closing) or has_two_signs or (opening and not (money or unit)):
        return None
    value = _number(digits, point)
    is_negative = inner_sign or opening or sign.strip("+")
    return None if value is None else Amount(-value if is_negative else value, money or unit)


def is_quantity(text: str) -> bool:
    return any(parse_quantity(text, point) for point in ".,")


def parse_amount(text: str, decimal_comma: bool = False) -> Amount | None:
    """A plain number, an amount of time or a percentage. It has no thousands, since 1,200 may be a list."""
    if re.search(
        r"\d[\s'\u2019]\d|\d,\d\d\d" if not decimal_comma else r"\d[\s'\u2019]\d|\d\.\d\d\d(?!\s*[a-z])", text
    ):
        return None
    has_unit = text.rstrip(" ?*.")[-1:].isalpha()  # then 1,5 is no list, and 1.5 nothing else
    points = ".," if has_unit else "," if decimal_comma else "."
    points = points[::-1] if decimal_comma and "," in text else points
    amount = next(filter(None, (parse_quantity(text, each) for each in points)), None)
    if amount is None or amount.unit is None:
        return amount
    return Amount(amount.value, unit) if (unit := _time_unit(amount.unit)) else None


def _time_unit(unit: str) -> str | None:
    return "minutes" if unit == _TWO_PARTS else unit if unit in _ELAPSED else _UNITS.get(unit.lower())


def unit_in(phrase: str) -> str | None:
    """The unit that a column's name gives, as in "Duration (days)"."""
    return next(
        (_UNITS[word] for word in reversed(phrase.split()) if word in _UNITS and word not in "%s"), None
    )


def is_unit(text: str) -> bool:
    return bool(_MEASURE.fullmatch(text) or unit_in(text))


def unit_in_brackets(name: str) -> str | None:
    """As in "supply (kg)"."""
    found = re.search(r"[(\[](?:in )?(\w+)[)\]]$", name)
    return found[1] if found and is_unit(found[1]) else None


def unit_named(name: str) -> str | None:
    """Also as in "capacity (t/day)", "cost in EUR", "length_km" and "minutes"."""
    bracketed = re.search(r"[(\[](?:in )?([^()\[\]]+)[)\]]$", name)
    unit = bracketed[1].replace(" per ", "/") if bracketed else re.split(r"[\s_]", name)[-1]
    if not bracketed and (unit.lower() in ("min", "unit", "units", "tag") or len(name) < 2):
        return None
    is_known = is_unit(unit.partition("/")[0]) or unit.lower() in ("litres", "liters", "tonnes", "tons")
    return unit.lower() if len(unit) > 3 and unit.lower() in _UNITS else unit if is_known else None


def money_in(unit: str) -> str | None:
    """Of "EUR/t", EUR."""
    return money if re.fullmatch(_MONEY, money := unit.partition("/")[0]) else None


def common_unit(units: Iterable[str], preferred: str | None) -> tuple[str | None, dict[str, Fraction]] | None:
    """One unit for these, and how many of it each is. None if only a calendar, or a bank, can say."""
    units = set(units)
    if len(units) <= 1:
        return next(iter(units), preferred), dict.fromkeys(units, Fraction(1))
    sizes = next((sizes for sizes in _CONVERTIBLE if units <= sizes.keys()), None)
    if sizes is None:
        return None
    chosen = preferred if preferred in sizes else min(units, key=sizes.__getitem__)
    return chosen, {unit: Fraction(sizes[unit], sizes[chosen]) for unit in units}


def as_array(values: list[Fraction], what: str) -> Vector:
    return as_numbers([int(each) if each.denominator == 1 else float(each) for each in values], what)


class UnreadableError(Exception):
    """Why a column holds no quantities; the spelling that is to blame, if one is; and the remedy."""


def read_column(spellings: list[str], point: str | None, usual: str, name: str) -> tuple[Vector, str | None]:
    """These distinct cells in one unit, and that unit. They share a decimal mark: `point`, if it is known.

    `usual` is the mark of the file's other numbers, and `name` the column's, in lower-case words.
    """
    marks = point or (usual, ".,".replace(usual, ""))
    readings = {each: [parse_quantity(text, each) for text in spellings] for each in marks}
    whole = {each: list(filter(None, amounts)) for each, amounts in readings.items() if None not in amounts}
    if not whole:
        best = min(readings.values(), key=lambda amounts: amounts.count(None))
        mark = f", with a decimal comma (see {Option('decimal')})" if (point or usual) == "," else ""
        raise UnreadableError(f"is not a number{mark}", spellings[best.index(None)], "")
    amounts, *others = whole.values()
    if others and others[0] != amounts and (doubt := _doubtful_mark(spellings, amounts, usual)):
        mark = "comma" if "," in doubt else "point"
        remedy = f"use {Option('decimal', '.')} or {Option('decimal', ',')}"
        raise UnreadableError(f"has a {mark} that may part thousands or decimals", doubt, remedy)
    return _in_one_unit(amounts, name)


def _doubtful_mark(spellings: list[str], amounts: list[Amount], usual: str) -> str | None:
    """Money seldom has three decimals; and if 1,200 had them, 950 beside it would have some."""
    marked = [each for each in spellings if re.search(r"[.,]\d", each)]
    is_padded = any(re.search(r"[.,]\d\d0", each) for each in marked) and len(marked) < len(spellings)
    has_thousands = is_padded or any(re.fullmatch(_MONEY, each.unit or "") for each in amounts)
    if usual in marked[0]:  # it was read as a decimal mark
        return marked[0] if has_thousands else None
    return None if has_thousands or usual == "," else marked[0]


def _symbol(unit: str) -> str:
    spelled_out = re.fullmatch("(?i)(kilo)?met(er|re)s?", unit)
    return ("km" if spelled_out[1] else "m") if spelled_out else unit


def _in_one_unit(amounts: list[Amount], name: str) -> tuple[Vector, str | None]:
    """A plain number beside others has the unit in the column's name. Beside money, it is money."""
    written = {each.unit for each in amounts if each.unit and each.value}
    times = {unit: _time_unit(unit) or "" for unit in written}
    is_length = written == {"m"} and (unit_in(name) is None or "m" in name.split())
    are_times = all(times.values()) and not is_length and _TWO_PARTS not in written
    names = times if are_times else {unit: _symbol(unit) for unit in written}
    has_bare = bool(written) and any(each.unit is None and each.value for each in amounts)
    measures = (_symbol(word) for word in reversed(name.split()) if _MEASURE.fullmatch(word))
    stated = (unit_in(name) if are_times else next(measures, None)) if has_bare else None
    is_money = any(re.fullmatch(_MONEY, unit) for unit in written)
    if stated and not is_money:
        names[""] = next((unit for unit in names.values() if unit.lower() == stated), stated)
    common = common_unit(names.values(), names.get(""))
    if common is None or (has_bare and "" not in names and not is_money):
        found = " and ".join([*sorted(written)[:4], *["plain numbers"] * has_bare])
        remedy = "write all in one unit" + ", or name theirs in the header" * (has_bare and not stated)
        raise UnreadableError(f"mixes {found.replace(_TWO_PARTS, 'h:mm')}", None, remedy)
    unit, sizes = common
    values = [each.value * sizes.get(names.get(each.unit or "", ""), 1) for each in amounts]
    return as_array(values, "the weights"), unit if written else None
