"""The light tree, the coded rows, and EM on them in instalments."""
