"""What can go wrong, and the exit status that each fault has on the command line."""

from collections.abc import Callable, Iterable
from typing import Any

from tpr.core.messages import Message, Option

_MOST_COMPARED = 3000


def did_you_mean(typed: str, known: Iterable[str], spell: Callable[[str], str] = repr) -> str:
    """The end of a message; empty if nothing known is close."""
    import difflib

    typed, folded = typed.casefold(), {each.casefold(): each for each in known}
    near = list(folded)
    if len(near) > _MOST_COMPARED:  # one slip leaves one half of a name as it was
        start, end = typed[: len(typed) // 2], typed[len(typed) // 2 + 1 :]
        near = [
            each
            for each in near
            if abs(len(each) - len(typed)) < 3 and (each.startswith(start) or each.endswith(end))
        ]
        near.sort(key=lambda each: (not each.startswith(start)) + (not each.endswith(end)))
    close = [typed] if typed in folded else difflib.get_close_matches(typed, near[:_MOST_COMPARED], 1, 0.7)
    close = close or [each for each in near if len(typed.strip("-")) > 2 and each.startswith(typed)]
    return f"; did you mean {spell(folded[close[0]])}?" if close else ""


class TprError(Exception):
    """`cause` is the message without its place, and without any list of vertices."""

    exit_status = 1
    file: str | None = None
    line: int | None = None
    seen: Any = None  # the question alone, and the names and first rows of the table that it is about

    def __init__(self, message: Any = "") -> None:
        self.message = self.cause = Message(message)
        if isinstance(message, TprError):  # as another kind
            vars(self).update(vars(message))
        super().__init__(self.message)

    @property
    def options(self) -> list[Option]:
        """Those that the message names, as a rule because they would settle the matter."""
        return self.message.options


class InputError(TprError, ValueError):
    """Bad input or usage."""

    exit_status = 2


class RunError(TprError, RuntimeError):
    """The input was fine, but the run failed."""


class OutOfMemoryError(RunError, MemoryError):
    pass


class TimeLimitError(RunError, TimeoutError):
    pass


class VerificationError(RunError):
    """An answer failed the check of its certificate."""


class NoAnswerError(TprError, ValueError):
    """No finite answer exists. `witness` lists the vertices that prove it, by name."""

    exit_status = 3
    witness_name = "witness"

    def __init__(self, message: str, witness: Any = (), report: Any = None) -> None:
        super().__init__(message)
        self.witness = witness
        self.report = report  # a tpr.Result: the method, arch and timings of the run


class NegativeCycleError(NoAnswerError):
    witness_name = "negative_cycle"


class CycleError(NoAnswerError):
    witness_name = "cycle"


class UnboundedFlowError(NoAnswerError):
    witness_name = "unbounded_path"


class InfeasibleError(NoAnswerError):
    """No flow meets the supplies and the bounds. The vertices of `witness` lack `shortfall` between them."""

    witness_name = "unserved"
    shortfall: Any = None
    is_surplus = False  # they have that much too much, and it cannot leave them
