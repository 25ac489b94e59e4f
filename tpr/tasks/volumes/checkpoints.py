"""Keeps a solve's boundary in a folder after each sweep, under a name that only the same problem has."""

import contextlib
import hashlib
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.errors import InputError
from tpr.core.files import check_writable, replacing

_VERSION = 1


def prepared(folder: Any) -> Path:
    try:
        (path := Path(folder)).mkdir(parents=True, exist_ok=True)
    except (OSError, TypeError) as error:
        raise InputError(
            f"cannot use {folder} as the checkpoint folder: {getattr(error, 'strerror', error)}"
        ) from None
    check_writable(path / "checkpoint")
    return path


class Checkpoint:
    def __init__(self, folder: Path, problem: Any) -> None:
        name = hashlib.sha256(repr(problem).encode()).hexdigest()[:32]
        self._path = folder / f"sweeps-{_VERSION}-{name}.npz"

    def restore(self, state: dict[str, Vector]) -> int:
        """Returns the sweeps done: 0 if there is no file, or only a damaged one."""
        with contextlib.suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
            with open(self._path, "rb") as file, np.load(file) as stored:
                found, sweeps = (
                    {name: stored[name].reshape(state[name].shape) for name in state},
                    stored["sweeps"],
                )
            for name, array in state.items():
                array[...] = found[name]
            return int(sweeps)
        return 0

    def save(self, state: dict[str, Any], sweeps: int) -> None:
        with replacing(self._path) as file:
            np.savez(file, sweeps=sweeps, **state)

    def remove(self) -> None:
        self._path.unlink(missing_ok=True)
