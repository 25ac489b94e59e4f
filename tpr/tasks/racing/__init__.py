"""`auto` never guesses whether a GPU would be faster. The CPU starts, the GPU joins a long job, and the first
answer wins (`race`). The GPU's side is the same call, verified, in another process (`lane`, `serving`). The
outcome tells later jobs of that kind which of the two to spare (`winners`).
"""
