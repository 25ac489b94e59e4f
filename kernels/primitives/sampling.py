"""Spreads a sample by the golden ratio. A plain stride could fall in step with the rows of a picture."""

import numpy as np

from tpr.kernels.runtime.language import Value, ti

_GOLDEN = 2654435761
SCATTERED = np.arange(509) * _GOLDEN


@ti.func
def scattered(index: int) -> Value:
    """Anywhere in the range of 32 unsigned bits, and far from where the indices near it go."""
    return ti.u32(index) * ti.u32(_GOLDEN)
