"""Workers, processes, signals, progress and writing files."""
