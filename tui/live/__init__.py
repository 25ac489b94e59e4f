"""The tab that shows a run as it goes."""
