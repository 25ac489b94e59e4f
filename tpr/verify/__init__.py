"""Checks of each task's certificate, in numpy. They share no code with the solvers."""

from typing import Any

from tpr.errors import VerificationError


def require(holds: Any, claim: str) -> None:
    if not holds:
        raise VerificationError(f"verification failed: it is not true that {claim}")
