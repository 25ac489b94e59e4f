"""tpr imports its parts on first use. A child forked meanwhile would wait for that import for good."""

import os
import sys
import threading


def _forget_other_threads_imports() -> None:
    """Those threads did not follow into this process, so their modules must be imported afresh."""
    locks = getattr(sys.modules["_frozen_importlib"], "_module_locks", {})
    for name, reference in list(locks.items()):
        if (lock := reference()) is not None and lock.owner != threading.get_ident():
            del locks[name]
            if getattr(getattr(sys.modules.get(name), "__spec__", None), "_initializing", False):
                del sys.modules[name]


def watch() -> None:
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=_forget_other_threads_imports)
