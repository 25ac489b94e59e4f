"""The device side of tpr: the only package that imports Taichi. Internal."""

import os

# An unrelated PyPI package is also called `kernels`; tpr looks for this mark.
OWNER = "tpr"

# Taichi reads these when it is imported: no banner, and no version check over the network.
os.environ["ENABLE_TAICHI_HEADER_PRINT"] = "0"
os.environ["TI_SKIP_VERSION_CHECK"] = "ON"
