"""The writers, and the check that what they wrote is the same problem."""
