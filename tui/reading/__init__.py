"""The tab that shows how the input was read."""
