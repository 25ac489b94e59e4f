"""The tab that shows the answer."""
