"""Kernels that parse files."""
