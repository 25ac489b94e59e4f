"""The device side of tpr: the only package that imports Taichi. Internal."""

# An unrelated PyPI package is also called `kernels`; tpr looks for this mark.
OWNER = "tpr"
