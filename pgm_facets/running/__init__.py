"""Where and how long a search runs: threads, Dask, progress, Ctrl-C and checkpoints."""
