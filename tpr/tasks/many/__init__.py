"""The steps that the tasks with many questions share."""
