"""The search for a tree: operators, races, climbs, and a portfolio of climbs."""
