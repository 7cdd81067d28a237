"""Conditional Gaussian distributions, Gaussian mixtures, and pgmpy's tables as arrays."""
