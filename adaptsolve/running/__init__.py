"""What surrounds a run: messages, signals, checkpoints and MPI launchers."""
