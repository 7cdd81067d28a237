"""A user's program, for `mypy --warn-unused-ignores`: each ignore marks an error it must find."""

from typing import assert_type

import pgm_facets
from pgm_facets import FacetFinder, LatentTreeModel, Nonsense  # type: ignore[attr-defined]

Nonsense()
FacetFinder(efort=3)  # type: ignore[call-arg]
FacetFinder(effort="high")  # type: ignore[arg-type]

finder = assert_type(FacetFinder(effort=3).fit([[1.0]]), FacetFinder)
assert_type(finder.model_, LatentTreeModel)
assert_type(finder.summary(), str)
model = assert_type(LatentTreeModel.load("model.json"), LatentTreeModel)
assert_type(pgm_facets.interpret.mutual_information(model, "Y1", "Y2"), float)
assert_type(pgm_facets.__version__, str)
pgm_facets.interpret.nonsense(model)  # type: ignore[attr-defined]
