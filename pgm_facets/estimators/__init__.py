"""Parameters for a given tree."""
