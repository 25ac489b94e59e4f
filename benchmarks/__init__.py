"""Races tpr against its peers. See docs/performance.md."""
