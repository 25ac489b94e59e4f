"""The device side of tpr: the only package that imports Taichi. Internal."""
