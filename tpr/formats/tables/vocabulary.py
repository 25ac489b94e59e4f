"""What a column's name suggests. A name is read word by word, so "Original Duration (days)" is a duration.

Names only propose: the roles are given in ends.py, weights.py and schedule_roles.py, which check the content.
"""

import re
import unicodedata
from functools import cache
from typing import NamedTuple

_WORD = re.compile(r"[A-Z]+s?(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_]+|[#%]")
NOTHING = frozenset(" [] - -- --- \u2013 \u2014 none n/a na nan nil null \\n #n/a <na>".split(" "))  # noqa: SIM905
TOTALS = {"Total", "total", "TOTAL", "Totals", "Grand Total", "Grand total", "Sum", "All", "ALL"}
NO_PAIR = NOTHING | {"x", "m", "no", "\u00d7"}  # in a matrix of costs

# Words that come in pairs, for an edge's tail and its head. Those of the first kind mean little else.
_TELLING_SIDES = (
    "from: to",
    "source src: target tgt trg dst dest destination sink",
    "origin orig: destination dest",
    "tail: head",
    "sender: receiver recipient",
    "predecessor pred: successor succ",
    "parent: child",
    "init: term",
    "citing: cited",
    "von: nach",
)
_VAGUE_SIDES = (
    "start begin: end finish",
    "u: v",
    "i: j",
    "a: b",
    "1: 2",
    "0: 1",
    "row: col column",
    "first: second",
    "o: d",
    "pu: do",
    "pickup: dropoff",
    "production: attraction",
)
_SERIES = {"v": "w", "j": "k", "b": "c", "2": "3", "1": "2", "second": "third"}  # "a, b, c" is no pair
_PLAIN_WORDS = frozenset(["node", "vertex", "id", "ids", "idx", "index", "name", "label", "n", "nid"])
_GLUED = re.compile("(node|vertex)?(.+?)(node|vertex|task|n(?=id))?(ids?|name)?")

_ROW_ID = re.compile(
    r"unnamed|level|index|idx|u?[uefo]?id|key|no|nr|num|number|#|(edge|link|arc|row|object(?=id))(id)?"
)
# A * stands for any letters, _ for a space, ^ for the name's beginning and $ for its end.
_KINDS = {
    "capacity": "*capacit* cap caps bandwidth throughput upper* ub max_flow",
    "weight": "*weight* wt ^w$",
    "length": "*length* *distanc* len cost costs dist km kilomet* meters metres miles",
    "time": "*durat* dur time traveltime latency sec secs seconds mins minutes hours hrs days weeks months",
    "duration": "*durat* dur dauer duree duracion duracao",
    "time taken": "travel_time journey_time trip_time transit_time run_time running_time drive_time "
    "driving_time walk_time walking_time ride_time elapsed_time",
    "cost": "cost costs price prices fare toll tariff",
    "toll": "toll tolls",  # paid beside the time or the length, and mostly 0
    "supply": "supply supplies suppl* stock* availab* production output balance ^b$ capacity",
    "demand": "demand* requir* need* consumption order orders",
    "amount": "value values price prices fare toll tariff fee amount",
    "trips": "trips ^trip$ demand* volume* flow flows count passengers pax journeys commuters vehicles "
    "quantity ^amount$ ^value$ ^weight$",
    "period": "hour minute day weekday week month period mode purpose",
    "lower bound": "^lower$ lower_bound* lowerbound* lower_limit lower_cap* ^lb$ ^low$ ^l$ ^min$ ^minimum$ "
    "mincap* min_cap* minimum_cap* min_flow minimum_flow "
    "cap_min* capacity_min* flow_min* flow_lb lb_flow flow_lower lower_flow",
    "like a lower bound": "lower* lb low ^min ^minimum at_least",
    "reverse": "reverse rev backward back opposite ba rcost",
    "tag": "id$ ids$ osmid$ key$ code$ index$ label$ type$ kind$ class$ category$ group$ color$ colour$ "
    "name$ title$ ref$ descr* note$ notes$ comment* remark* status$ line$ route$",
    "moment": "timestamp* time_stamp ts date datetime year since epoch unix* created updated depart* arriv*",
    "place": "lat latitude lon lng long longitude x y z geom*",
    "task": "task* activit* act job* step operation item id code name wbs no #",
    "party": "^worker$ ^employee$ ^person$ ^agent$ ^staff$ ^student$ ^plant$ ^name$",
    "milestone": "start* begin* end finish* due deadline earl* late latest slack float %",
    "predecessors": "*predec* preceded preceding precedence precedent* *prereq* depend depends* "
    "*dependenc* dependent_on vorganger pred preds dep deps after require requires follows needs prior "
    "previous blocked_by waits_for waits_on",
    "successors": "*successor* succ succs next before precedes blocks dependents followed_by nachfolger",
    "surely links": "pred* *predec* succ* *depend* *prereq*",
    "about links": "count number_of num total n has lag lags type relation* float status date",
    "unit": "unit$ units$ uom$ unit_of currency$",
    "sum": "^all$ *total* sum summe somme suma gesamt* \u5408\u8a08 \u5408\u8ba1",
    "lag": "lag lags",
    "like a lag": "lead delay offset gap wait* overlap",
    "link type": "type relation* link logic kind",
    "constraint": "constraint$ constraint_type no_earlier not_before release_time release_day",
}


class Side(NamedTuple):
    is_head: bool
    family: int  # the two words of a pair are of one family
    telling: bool
    stem: str  # the rest of the name: "station" in "from_station_id"


def phrase_of(name: str) -> str:
    """Lower-case words without accents, parted by spaces."""
    name = name[:200].replace("(s)", "s")
    if not name.isascii():
        name = "".join(
            each for each in unicodedata.normalize("NFKD", name) if not unicodedata.combining(each)
        )
    return " ".join(_WORD.findall(name)).lower()


@cache
def _needles(kind: str) -> list[str]:
    spaced = (
        f" {word} ".replace("_", " ").replace("$", " $").replace("^", "^ ") for word in _KINDS[kind].split()
    )
    return [needle.replace(" *", "").replace("* ", "") for needle in spaced]


def says(phrase: str, *kinds: str) -> bool:
    padded = f" ^ {phrase} $ "
    return bool(phrase) and any(needle in padded for kind in kinds for needle in _needles(kind))


def names_rows(phrase: str) -> bool:
    """As "edge id", "Unnamed: 0" and "No." do."""
    return bool(phrase) and all(map(_ROW_ID.fullmatch, phrase.removesuffix(" 0").split()))


def is_bare(phrase: str, kind: str) -> bool:
    """Whether a name says this and nothing else, as "cost" does and "toll cost" does not."""
    return " " not in phrase and says(phrase, kind)


def plainest(phrases: list[str], columns: list[int], kind: str) -> list[int]:
    """Those of the columns that are called just so; or failing that, those whose names have the word."""
    fitting = [column for column in columns if says(phrases[column], kind)]
    return [column for column in fitting if is_bare(phrases[column], kind)] or fitting


def may_bound_below(phrase: str) -> bool:
    """As "low limit" may, and "low price" may not."""
    is_other = says(phrase, "weight", "length", "time", "cost")
    return says(phrase, "lower bound") or (says(phrase, "like a lower bound") and not is_other)


def is_measure(phrase: str) -> bool:
    return says(phrase, "capacity", "weight", "length", "time", "duration", "amount")


def names_tails(phrase: str) -> bool:
    return any(f" {word} " in f" {phrase} " for pair in _TELLING_SIDES for word in pair.split(":")[0].split())


def is_total(cell: str) -> bool:
    return cell.lower().removeprefix("grand ").rstrip(":") in ("total", "totals", "sum")


def is_nothing(cell: str) -> bool:
    return cell.lower() in NOTHING


def _sides_by_word() -> dict[str, list[tuple[bool, int]]]:
    sides: dict[str, list[tuple[bool, int]]] = {}
    for family, pair in enumerate((*_TELLING_SIDES, *_VAGUE_SIDES)):
        for is_head, words in enumerate(pair.split(":")):
            for word in words.split():
                sides.setdefault(word, []).append((bool(is_head), family))
    return sides


_SIDES = _sides_by_word()


def _sides_of(phrase: str) -> list[Side]:
    words = [
        glued[2] if word not in _SIDES and (glued := _GLUED.fullmatch(word)) and glued[2] in _SIDES else word
        for word in phrase.split()
    ]
    sides = []
    for index, word in enumerate(words):
        stem = " ".join(each for each in words[:index] + words[index + 1 :] if each not in _PLAIN_WORDS)
        if word in _SIDES and not is_measure(stem) and not says(stem, "moment", "place"):
            sides += [
                Side(is_head, family, family < len(_TELLING_SIDES), stem) for is_head, family in _SIDES[word]
            ]
    return sides


class Pair(NamedTuple):
    rank: tuple[int, bool, bool]  # the least is the best
    tail: int
    head: int
    telling: bool


def end_pairs(phrases: list[str]) -> list[Pair]:
    """The columns whose names oppose each other, as from_stop and to_stop do, or user1 and user2."""
    sides = [(column, side) for column, phrase in enumerate(phrases[:100]) for side in _sides_of(phrase)]
    pairs: dict[tuple[int, int], Pair] = {}
    for tail, one in sides:
        for head, other in sides:
            if one.is_head or not other.is_head or tail == head:
                continue
            by_name, also_by_name = (phrases[end].endswith(("name", "label")) for end in (tail, head))
            telling, kin = one.telling and other.telling, one.family == other.family
            alike = one.stem == other.stem and by_name == also_by_name
            if not telling and not (kin and alike and not _goes_on(phrases, head)):
                continue
            tier = 2 if not alike else 0 if telling and kin else 1
            pair = Pair((tier, bool(one.stem or other.stem), by_name), tail, head, telling)
            pairs[tail, head] = min(pair, pairs.get((tail, head), pair))
    return sorted(pairs.values())


def _goes_on(phrases: list[str], head: int) -> bool:
    words = phrases[head].split()
    places = [at for at, word in enumerate(words) if word in _SERIES]
    thirds = {" ".join([*words[:at], _SERIES[words[at]], *words[at + 1 :]]) for at in places}
    return bool((thirds - {"w"}) & set(phrases))


def names_links(phrase: str) -> bool:
    is_other = says(phrase, "about links") or is_measure(phrase)
    return says(phrase, "predecessors", "successors") and not is_other


def names_a_schedule(phrases: list[str]) -> bool:
    """Whether these could head one: links, and unless that is sure, tasks or durations beside them."""
    others = [phrase for phrase in phrases if not names_links(phrase)]
    timed = any(says(phrase, "duration", "time", "length") for phrase in others)
    sure = any(names_links(phrase) and says(phrase, "surely links") for phrase in phrases)
    return len(others) < len(phrases) and (sure or timed or any(says(phrase, "task") for phrase in others))
