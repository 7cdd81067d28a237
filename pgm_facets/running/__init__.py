"""Where and how long a search runs: cores, Dask, progress, Ctrl-C and checkpoints."""
