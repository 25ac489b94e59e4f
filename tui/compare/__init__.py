"""The tab of earlier runs and races."""
