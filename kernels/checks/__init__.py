"""The loops of those verifiers that numpy is too slow for. They use none of the solvers' code or fields."""
