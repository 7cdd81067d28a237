"""The EAST structure search."""
