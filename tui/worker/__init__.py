"""The process that does the app's work, and the line to it."""
