"""What every front end shares: the catalogue of tasks, the job runner, spreading, experiments, export."""
