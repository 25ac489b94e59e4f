"""The tab that chooses an input and makes a job of it."""
