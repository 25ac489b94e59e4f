"""A kernel's PTX, and what a launch must know of it."""

import json
from pathlib import Path
from typing import NamedTuple

from tpr.kernels.runtime.direct.library import Library
from tpr.kernels.runtime.direct.variants import Root

# PTX for this compute capability serves every later one, and the kernels use nothing newer.
CAPABILITY = 75
CONSTANTS = "tpr_constants"  # the address of each root, and then the arguments


def library(cache_root: Path, capability: int = CAPABILITY) -> Library:
    target = str(min(capability, CAPABILITY))
    return Library(cache_root, ("ptx", target), target)


class Entry(NamedTuple):
    """A top-level loop with the serial code around it, or serial code alone. Any grid will do for a loop."""

    name: str
    block: int
    most_blocks: int  # that can have work


class Module(NamedTuple):
    ptx: str
    entries: list[Entry]  # in the order in which they run
    roots: list[Root]

    def encode(self) -> bytes:
        return json.dumps(self).encode()

    @classmethod
    def decode(cls, code: bytes) -> "Module":
        ptx, entries, roots = json.loads(code)
        return cls(ptx, [Entry(*each) for each in entries], [Root(*each) for each in roots])
