"""Checks of each task's answer, in numpy and `kernels.checks`. They share no algorithm's code."""

from typing import Any

from tpr.core.errors import VerificationError


def require(holds: Any, claim: str) -> None:
    if not holds:
        raise VerificationError(f"verification failed: it is not true that {claim}")
