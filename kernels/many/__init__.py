"""Many questions of one network. Each thread has its own scratch, and takes the next question when free.

Searches for lengths go in batches, with a source in each lane: `searching` for the CPU, and `on_gpu`. They
give `tables` of distances, and `loads`. Flows go one at a time (`flows`), and make a `cut_tree`. `spurs`
finds the next best routes.
"""
