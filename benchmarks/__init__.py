"""Speed and quality, measured: run ``python -m benchmarks DATA_FOLDER``."""
