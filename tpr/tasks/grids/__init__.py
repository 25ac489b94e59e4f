"""What the tasks on grids share: their checked costs, and the whole units that those are solved in."""
