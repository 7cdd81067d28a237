"""The search as `FacetFinder` steers it: to a few facets that a person can read."""
