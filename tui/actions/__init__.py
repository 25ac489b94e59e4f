"""What the keys do, across the tabs. Each module adds one kind of work to the app's shell."""
