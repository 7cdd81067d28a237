"""The conditional Gaussian distribution of a pouch, and Gaussian mixtures."""
