"""One module for each task: its call, its result, and the checks on its input."""
