"""One module per suite. Each has ``run(selection)``, which yields tables."""
