"""The batch command line."""
