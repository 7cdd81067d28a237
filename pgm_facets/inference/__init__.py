"""Propagation of evidence, batched over rows."""
