"""Images and volumes: their costs, checked; their graphs; and pictures in files."""
