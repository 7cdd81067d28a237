"""A latent tree and its CPDs: all that inference, files and the engine need of a model."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self, TypeVar

import numpy as np

from pgm_facets.data.fallback import Fallback
from pgm_facets.data.schema import Schema, Traits
from pgm_facets.factors.conditional_gaussian import ConditionalGaussianCPD
from pgm_facets.factors.cpds import CPD
from pgm_facets.factors.pouch import Pouch
from pgm_facets.models import checks
from pgm_facets.models.crosses import check_cross
from pgm_facets.models.directed_model import DirectedModel, renamed
from pgm_facets.models.graph import SHAPE, PouchGraph, Verdict

#: Covariances that differ by less than this, on the scale of correlations, are equal.
_ROUNDING = 1e-6


class LatentTree(PouchGraph, DirectedModel):
    """A `LatentTreeModel` without the verbs that call on the rest of the package."""

    #: The distinct sets of columns of the facets of all rungs of `FacetFinder`'s ladder, broadest
    #: first. Any two are nested or disjoint.
    _nest: tuple[tuple[Hashable, ...], ...] = ()

    def __init__(
        self,
        ebunch: Iterable[tuple[Hashable, Hashable]] | None = None,
        latents: Iterable[Hashable] | None = None,
    ) -> None:
        super().__init__(ebunch, latents)
        self._finder_settings: dict[str, Any] = {}  # empty unless `FacetFinder` learned it
        #: How it was fitted, where that is not the default; `readwrite.annotations` has the keys.
        self._fit_record: dict[str, Any] = {}
        self._verdicts: dict[Hashable, Verdict] = {}  # by facet

    def __setstate__(self, state: dict) -> None:
        newer = ("column_labels", "_traits", "_finder_settings", "_fit_record", "_verdicts")
        super().__setstate__({name: {} for name in newer} | state)  # older pickles lack these

    def _describe_columns(self, schema: Schema) -> None:
        """Remember all that `schema` says of the columns beyond their types."""
        self.column_notes, self.column_labels = dict(schema.notes), dict(schema.labels)
        self._traits = dict(schema.traits)

    def _inherit(self, other: "LatentTree", names: Mapping | None = None) -> None:
        """Take from `other` what no CPD holds. `names` has the new name of all that changed."""
        super()._inherit(other, names)
        self._finder_settings = dict(other._finder_settings)
        self._fit_record = dict(other._fit_record)
        self._set_purposes(renamed(other._purposes, names))
        self._verdicts = renamed(other._verdicts, names)
        self._nest = tuple(tuple(renamed(dict.fromkeys(group), names)) for group in other._nest)

    def _is_tied(self, leaf: Hashable) -> bool:
        """Whether it is a pouch whose clusters share its covariance."""
        traits = self._traits
        return isinstance(leaf, Pouch) and all(c in traits and traits[c].is_tied for c in leaf)

    def _set_tied(self, pouch: Pouch, is_tied: bool) -> None:
        for column in pouch:
            if is_tied or column in self._traits:
                self._traits[column] = replace(self._traits.get(column, Traits()), is_tied=is_tied)

    def _set_covariance_type(self, covariance_type: str) -> None:
        """Tie or untie all pouches, unless the argument was left out. A shape needs its spreads."""
        if not isinstance(covariance_type, Fallback):
            purposes = self._purposes
            for pouch in self.pouches:
                is_shaped = purposes.get(self._parent(pouch)) == SHAPE
                self._set_tied(pouch, covariance_type == "tied" and not is_shaped)

    @classmethod
    def _from_cpds(cls, cpds: Sequence[CPD], latents: Iterable[Hashable]) -> Self:
        """The model with the nodes of the CPDs, in their order, and the edges that they imply."""
        model = cls()
        model.add_nodes_from(cpd.variable for cpd in cpds)
        model.latents = set(latents)
        model.add_edges_from((parent, cpd.variable) for cpd in cpds for parent in cpd.variables[1:])
        model._cpds = {cpd.variable: cpd for cpd in cpds}
        return model

    def add_cpds(self, *cpds: CPD) -> None:
        """Attach CPDs to their nodes, in place of any that these had.

        A leaf with a bare column name becomes a `Pouch` when it gets a `ConditionalGaussianCPD`.
        """
        for cpd in cpds:
            if not isinstance(cpd, CPD):
                raise ValueError(
                    "Only a TabularCPD or a ConditionalGaussianCPD can be added, "
                    f"not a {type(cpd).__name__}."
                )
            node = cpd.variable
            if isinstance(node, Pouch) and len(node) == 1 and node.variables[0] in self:
                self._pouch_leaf(node.variables[0])
            checks.check_scope(self, cpd)
            self._attach(node, cpd)
            if isinstance(cpd, ConditionalGaussianCPD) and not _has_one_covariance(cpd):
                self._set_tied(node, False)

    def _pouch_leaf(self, column: Hashable) -> None:
        if self.succ[column] or "latents" in self.nodes[column].get("roles", ()):
            raise ValueError(f"{column!r} is not an observed leaf, so it needs a TabularCPD.")
        self._cpds.pop(column, None)
        self.add_node(Pouch([column]), **self.nodes[column])
        self.add_edges_from((parent, Pouch([column])) for parent in self.pred[column])
        self.remove_node(column)

    def check_model(self) -> bool:
        """Return True, or raise a ValueError that says what is wrong with the tree or a CPD."""
        checks.check_structure(self)
        checks.check_parameters(self, self._cpds)
        for latent, purpose in self._purposes.items():
            checks.check_purpose(self, latent, purpose, self.get_cardinality(latent))
        for cross in self._crosses:
            check_cross(self, cross)
        return True


def _has_one_covariance(cpd: ConditionalGaussianCPD) -> bool:
    """Whether all states have the same."""
    spreads = np.sqrt(cpd.covariances[0].diagonal())
    differences = np.abs(cpd.covariances - cpd.covariances[0])
    return bool((differences <= _ROUNDING * np.outer(spreads, spreads)).all())


AnyTree = TypeVar("AnyTree", bound=LatentTree)
