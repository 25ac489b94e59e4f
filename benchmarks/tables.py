"""Markdown tables, and the best of several laps."""

import time
from collections.abc import Callable
from typing import Any


def print_row(*cells: Any) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*cells: str) -> None:
    print_row(*cells)
    print_row(*["---"] * len(cells))


def milliseconds(seconds: float) -> str:
    return f"{seconds * 1e3:.{0 if seconds >= 0.01 else 1 if seconds >= 0.001 else 2}f}"


def best_of(laps: int, *calls: Callable[[], Any]) -> tuple[list[float], list[Any]]:
    """The calls take turns. Returns the least seconds of each, and what each last returned."""
    seconds, returned = [float("inf")] * len(calls), [None] * len(calls)
    for _ in range(laps):
        for index, call in enumerate(calls):
            began = time.perf_counter()
            returned[index] = call()
            seconds[index] = min(seconds[index], time.perf_counter() - began)
    return seconds, returned
