"""A libcuda.so that runs Taichi's real PTX on the host.

    PTX -> ptx.py -> translate.py, instructions.py -> C -> build.py -> native/modules.c -> native/scheduler.c

It shows races, misuse of barriers and memory, and counts of work. It has no caches, no weak memory order
and no clock, so it shows neither every race nor any speed.

A mistake, such as an unknown instruction or a stray access, is named on standard error and in the CUDA error,
and breaks the device for every later call.
"""

from .build import why_unavailable
from .control import (
    REALISTIC,
    Counts,
    Launch,
    Settings,
    complaint,
    configure,
    configured,
    counts,
    install,
    is_installed,
    launches,
    loaded_modules,
    repair,
    reset_counts,
    settings,
    time_out,
)
from .ptxas import Usage, assemble, find_ptxas, python_name

__all__ = [
    "REALISTIC",
    "Counts",
    "Launch",
    "Settings",
    "Usage",
    "assemble",
    "complaint",
    "configure",
    "configured",
    "counts",
    "find_ptxas",
    "install",
    "is_installed",
    "launches",
    "loaded_modules",
    "python_name",
    "repair",
    "reset_counts",
    "settings",
    "time_out",
    "why_unavailable",
]
