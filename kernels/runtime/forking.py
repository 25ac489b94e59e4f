"""Lets another thread fork at any moment. The child has no other thread, so it must inherit no held lock."""

import contextlib
import functools
import os
import sys
import threading
from typing import TYPE_CHECKING, Any

# A fork waits for whoever holds this. It must exist before any call: a hook that is registered during a fork
# runs only its second half.
no_fork = threading.RLock()

if TYPE_CHECKING:
    from functools import cached_property as cached_property
else:

    class cached_property(functools.cached_property):
        """Without the lock that Python before 3.12 holds while the value is worked out."""

        def __init__(self, function: Any) -> None:
            super().__init__(function)
            self.lock = contextlib.nullcontext()


def if_imported(name: str) -> Any:
    """The module; or None, also while another thread is halfway through importing it."""
    module = sys.modules.get(name)
    return None if getattr(getattr(module, "__spec__", None), "_initializing", False) else module


def _forget_other_threads_imports() -> None:
    """Those threads did not follow into this process, so their modules must be imported afresh."""
    locks = getattr(sys.modules["_frozen_importlib"], "_module_locks", {})
    for name, reference in list(locks.items()):
        if (lock := reference()) is not None and lock.owner != threading.get_ident():
            del locks[name]
            if if_imported(name) is None:
                sys.modules.pop(name, None)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=no_fork.acquire, after_in_parent=no_fork.release, after_in_child=no_fork.release
    )
    os.register_at_fork(after_in_child=_forget_other_threads_imports)
