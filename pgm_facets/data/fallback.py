"""Defaults that give way to what a model knows of its own fit.

This module imports nothing, because the command's parser needs it.
"""


class Fallback(str):
    """An argument that the caller left out. The same word, if it is passed, is a plain `str`."""


SURVEY = Fallback("survey")  # of weight_type
RELATIVE = Fallback("relative")  # of covariance_bound
