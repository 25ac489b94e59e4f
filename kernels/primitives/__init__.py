"""What several tasks build on: parallel loops, scans, rows and the frontier."""
