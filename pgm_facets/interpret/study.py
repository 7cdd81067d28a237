"""A model with its rows and their design. Whatever several results share is computed here, once."""

from collections.abc import Hashable
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pgm_facets._arrays import Floats
from pgm_facets.data.declarations import Declarations, without_attrs
from pgm_facets.data.fallback import SURVEY
from pgm_facets.data.frames import frame_for
from pgm_facets.data.messages import quote, quote_all, warn
from pgm_facets.factors.tabular import labels_of
from pgm_facets.inference.prediction import propagate
from pgm_facets.inference.unanswered import answered_rows
from pgm_facets.interpret.arguments import check_model
from pgm_facets.interpret.assignment import Assignment, standing_in
from pgm_facets.interpret.curves import Information
from pgm_facets.interpret.influence import Influences
from pgm_facets.interpret.membership import Membership
from pgm_facets.interpret.sample import Sample
from pgm_facets.models.crosses import clusters_in
from pgm_facets.models.fit_record import fingerprint, weight_type_of
from pgm_facets.models.tree import LatentTree

#: Rows whose mean posterior is within so many standard errors of the model's sizes have those.
_AS_IN_THE_MODEL = 0.25


class Study:
    """What `Analysis`, the functions of `interpret` and the report all work on.

    Attributes
    ----------
    frame : DataFrame
        All rows, with the columns that are not modelled too.
    table, beliefs
        Their encoding, with the weights as given, and what the model makes of them.
    weights : ndarray of shape (n_rows,)
        As given, but 0 for a row that is impossible under the model, and so in no cluster.
    sample : Sample
        The rows of positive weight, with their design.
    labels : dict
        The questions of all columns.
    results : dict
        For callers to keep what they have computed on this study.
    """

    def __init__(
        self,
        model: LatentTree,
        data: Any,
        sample_weight: Any = None,
        weight_type: str = SURVEY,
        strata: Any = None,
        psu: Any = None,
    ) -> None:
        check_model(model)
        self.model, self.weight_type = model, weight_type_of(model, weight_type)
        frame = frame_for(data, model.schema)
        self.labels = Declarations.of(frame).labels | model.column_labels
        self.frame = without_attrs(frame)
        self.table, self.beliefs = propagate(model, self.frame, sample_weight)
        self.weights = self.table.weights * np.isfinite(self.beliefs.log_likelihood)
        if (impossible := self.weights < self.table.weights).any():
            rows = quote_all(self.table.index[impossible])
            if not self.weights.any():
                raise ValueError(f"The model gives probability 0 to all the rows: {rows}.")
            warn(f"The model gives probability 0 to the rows {rows}, so they are left out.")
        counted = replace(self.table, weights=self.weights)
        self.sample = Sample.within(self.frame, counted, self.weight_type, strata, psu)
        self.results: dict[Hashable, Any] = {}
        self._influences: Influences | None = None
        self._memberships: dict[Hashable, Membership] = {}
        self._assignments: dict[tuple[Hashable, bytes], Assignment] = {}

    @cached_property
    def known(self) -> Information:
        return Information(self.model)

    def influences(self) -> Influences:
        """Made at the first call: a report without intervals needs none."""
        if self._influences is None:
            self._influences = Influences(self.known, self.sample.table, self.is_training)
        return self._influences

    @cached_property
    def answered(self) -> dict[Hashable, np.ndarray]:
        """For each facet, which of all rows have one of its columns."""
        return answered_rows(self.model, self.table)

    @cached_property
    def anonymous(self) -> pd.DataFrame:
        """`frame` with its rows numbered from 1, and without the cells that the model cannot read.

        No message about it can quote a row's label, or a stray answer.
        """
        frame = self.frame.set_axis(pd.RangeIndex(1, len(self.frame) + 1))
        for column, cells in zip(self.table.schema.columns, self.table.cells, strict=True):
            if (is_unread := np.isnan(cells) & frame[column].notna()).any():
                frame[column] = frame[column].mask(is_unread)
        return frame

    def clusters(self, facet: Hashable) -> pd.Categorical:
        """Each of all rows' most probable cluster; missing if it is impossible or has no answer."""
        is_placed = self.answered[facet] & np.isfinite(self.beliefs.log_likelihood)
        codes = np.where(is_placed, self.beliefs.posteriors[facet].argmax(axis=1), -1)
        return labels_of(codes, self.known.states[facet])

    def membership(self, facet: Hashable) -> Membership:
        if facet not in self._memberships:
            found = Membership(self.known, self.sample, facet, self.influences)
            self._memberships[facet] = found
        return self._memberships[facet]

    def combinations(self, facet: Hashable) -> tuple[Membership, Floats]:
        """What the facet's sizes are fitted on, and which cluster each is in, as [state, cluster].

        If it shares columns, these are the combinations of its clusters with the other facets'.
        Otherwise a change in those would pass for one in this facet, or for drift.
        """
        clusters = np.eye(len(self.known.states[facet]))
        if crosses := [x for x in self.model._crosses if facet in self.model._facets_of(x)]:
            widest = max(crosses, key=self.model.out_degree)
            return self.membership(widest), clusters[clusters_in(self.model, widest)[facet]]
        return self.membership(facet), clusters

    def assignment(self, facet: Hashable, is_analysed: np.ndarray) -> Assignment:
        """For some of the rows of `sample`."""
        if (key := (facet, np.packbits(is_analysed).tobytes())) not in self._assignments:
            membership = self.membership(facet)
            self._assignments[key] = Assignment(membership, standing_in(membership, is_analysed))
        self._assignments[key].warn_of_overlap()
        return self._assignments[key]

    def check_facet(self, facet: Hashable, *, to_compare: bool = False) -> None:
        """Raise unless it is a facet that some row answers, with clusters `to_compare` if asked."""
        if not isinstance(facet, Hashable) or facet not in self.model.facets:
            check_model(self.model, facet)
        if to_compare and len(self.known.states[facet]) < 2:
            raise ValueError(f"{quote(facet)} has one cluster, so there is nothing to compare.")
        if not self.answered[facet][self.sample.rows].any():
            raise ValueError(f"No row has any of the columns of {quote(facet)}.")

    @cached_property
    def is_training(self) -> bool:
        """Whether the model is known to have been learned from just these rows."""
        recorded = self.model._fit_record.get("rows")
        return recorded is not None and recorded == fingerprint(self.table)

    def has_the_models_sizes(self, facet: Hashable) -> bool:
        """It is so for the rows that the model was learned from, and seldom for any others."""
        if self.is_training:
            return True
        weights, sizes = self.sample.weights, self.known.sizes[facet]
        found = np.average(self.beliefs.posteriors[facet][self.sample.rows], 0, weights)
        errors = np.sqrt(sizes * np.abs(1 - sizes) / weights.sum())
        return bool((np.abs(found - sizes) <= _AS_IN_THE_MODEL * errors + 1e-9).all())

    def shown_sizes(self, facet: Hashable) -> Floats:
        """The rows' sizes. On the training rows they are exactly the summary's."""
        if self.has_the_models_sizes(facet):
            return self.known.sizes[facet]
        membership, onto = self.combinations(facet)
        return membership.sizes @ onto

    def with_shown_sizes(self, facet: Hashable) -> Information:
        """The model's profiles of a facet, to be mixed in the rows' proportions."""
        known = copy(self.known)
        known.sizes = known.sizes | {facet: self.shown_sizes(facet)}
        return known
