"""Builds as setuptools does, then puts compiled kernels in the wheel, so that no first run waits for them.

The CPU's serve machines of the builder's kind, and the PTX any recent GPU. Other machines compile on first
use, as do all if the kernels could not be compiled here. TPR_BUILD_SECONDS=0 leaves them out.
"""

import contextlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from setuptools import build_meta
from setuptools.build_meta import *  # noqa: F403 (the other hooks)

_SECONDS = float(os.environ.get("TPR_BUILD_SECONDS") or 240)  # then the wheel takes what there is
_TO_COMPILE = ("taichi", "llvmlite", "numpy", "psutil", "platformdirs")
_PREPARE = (
    "import sys; sys.path.insert(0, '.'); from tpr.running.prepare import prepare; prepare(with_gpu=True)"
)


def get_requires_for_build_wheel(config_settings: Any = None) -> list[str]:
    dependencies = re.findall(
        rf'"((?:{"|".join(_TO_COMPILE)})[>=]=[\d.]+)"', Path("pyproject.toml").read_text()
    )
    more = ["wheel", *dependencies] if _SECONDS else []
    return [*build_meta.get_requires_for_build_wheel(config_settings), *more]


def build_wheel(wheel_directory: str, config_settings: Any = None, metadata_directory: Any = None) -> str:
    name: str = build_meta.build_wheel(wheel_directory, config_settings, metadata_directory)
    if _SECONDS:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            try:
                shutil.move(
                    _with_kernels(Path(wheel_directory, name), Path(scratch)), Path(wheel_directory, name)
                )
            except (OSError, ValueError, subprocess.SubprocessError) as error:
                print(f"tpr: this wheel has no compiled kernels: {error}", file=sys.stderr)
    return name


def _with_kernels(wheel: Path, scratch: Path) -> Path:
    _python("-m", "wheel", "unpack", "--dest", scratch / "unpacked", wheel)
    (root,) = (scratch / "unpacked").iterdir()
    settings = {"TPR_CACHE_DIR": str(scratch / "cache"), "TPR_LAUNCHER": "", "PYTHONDONTWRITEBYTECODE": "1"}
    with contextlib.suppress(subprocess.TimeoutExpired):
        _python("-c", _PREPARE, cwd=root, env={**os.environ, **settings}, timeout=_SECONDS)
    for entry in (scratch / "cache").glob("code-*/[!.]*"):
        (shipped := root / "tpr/kernels/compiled" / entry.parent.name).mkdir(parents=True, exist_ok=True)
        shutil.copyfile(entry, shipped / entry.name)
    _python("-m", "wheel", "pack", "--dest-dir", scratch, root)
    return scratch / wheel.name


def _python(*arguments: Any, **options: Any) -> None:
    subprocess.run([sys.executable, *map(str, arguments)], check=True, **options)
