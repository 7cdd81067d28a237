"""Where pickles of the first release look for `EAST`."""

from pgm_facets._lazy import lazy_exports

__getattr__, __dir__ = lazy_exports(globals(), {"EAST": "estimators.east"})
