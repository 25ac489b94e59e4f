"""What can go wrong, and the exit status that each fault has on the command line."""

from typing import Any


class TprError(Exception):
    exit_status = 1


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
