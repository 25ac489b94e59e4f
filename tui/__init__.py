"""The terminal app. It reaches the algorithms only through a worker process."""
