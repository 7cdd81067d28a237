"""Checks of the arguments that steer `FacetFinder`. An impossible request is refused at once."""

import numbers
import warnings
from collections import Counter
from collections.abc import Hashable, Mapping
from typing import Any, Protocol

import numpy as np
from pandas.api.types import is_list_like

from pgm_facets._arguments import check_count
from pgm_facets.data.messages import quote, quote_all
from pgm_facets.data.schema import Schema
from pgm_facets.inference.batch import Propagator
from pgm_facets.models.tree import LatentTree
from pgm_facets.search.facets.grouping import LEAST_COLUMNS
from pgm_facets.search.facets.request import Names, Request


class Steering(Protocol):
    """The arguments of `FacetFinder`, as the user gave them."""

    n_facets: Any
    n_clusters: Any
    max_clusters: Any
    min_cluster_size: Any
    groups: Any
    shapes: Any
    weight_type: Any


def check_request(asked: Steering) -> None:
    """What can be checked without the table."""
    if asked.n_facets is not None:
        check_count("n_facets", asked.n_facets)
    check_count("max_clusters", asked.max_clusters, least=2)
    if is_list_like(asked.n_clusters):
        for count in asked.n_clusters:
            check_count("Each of n_clusters", count, least=2)
    elif asked.n_clusters is not None:
        check_count("n_clusters", asked.n_clusters)
        if asked.n_clusters == 1 and ((asked.n_facets or 1) > 1 or asked.groups):
            raise ValueError("n_clusters=1 is the model without facets: drop n_facets and groups.")
    if not isinstance(asked.shapes, bool | np.bool_):
        raise ValueError(f"shapes must be True or False, not {asked.shapes!r}.")
    size = asked.min_cluster_size
    is_number = isinstance(size, numbers.Real) and not isinstance(size, bool)
    if size is not None and not (is_number and (0 <= size < 1 or (size > 0 and size % 1 == 0))):
        raise ValueError(
            f"min_cluster_size must be a number of rows or a share of them, not {size!r}."
        )


def read_request(asked: Steering, schema: Schema, n_rows: float) -> Request:
    n_facets, min_cluster_size = asked.n_facets, asked.min_cluster_size
    share = None if min_cluster_size is None else float(min_cluster_size)
    if share is not None and share >= 1:
        share /= n_rows
    if share is not None and share > 0.5:
        raise ValueError(
            f"min_cluster_size={min_cluster_size!r} is more than half of the {n_rows:,.0f} rows, "
            "so no facet could have two clusters."
        )
    named = _read_groups(asked.groups, schema)
    n_free = len(schema.columns) - sum(map(len, named))
    most = max(len(named) + n_free // LEAST_COLUMNS, 1)
    if n_facets is not None and n_facets < len(named):
        raise ValueError(f"n_facets={n_facets} is fewer than the {len(named)} groups.")
    if n_facets is not None and n_facets > most:
        raise ValueError(
            f"n_facets={n_facets} is impossible: a facet needs {LEAST_COLUMNS} columns, so the "
            f"{len(schema.columns)} that are modelled{' and the groups' * bool(named)} allow "
            f"at most {most}."
        )
    is_listed = is_list_like(asked.n_clusters)
    counts = [int(k) for k in (asked.n_clusters if is_listed else [asked.n_clusters or 0])]
    if is_listed and len(counts) != len(named):
        raise ValueError(f"n_clusters lists {len(counts)} numbers for {len(named)} groups.")
    if max(counts, default=0) * max(share or 0, 1 / n_rows) > 1:
        raise ValueError(f"The {n_rows:,.0f} rows are too few for {max(counts)} such clusters.")
    return Request(
        n_facets=n_facets and int(n_facets),
        max_clusters=int(asked.max_clusters),
        min_share=share,
        weight_type=asked.weight_type or "count",
        groups=named,
        n_clusters=None if is_listed else counts[0] or None,
        group_clusters=counts if is_listed else (),
        shapes=bool(asked.shapes),
    )


def check_answer(model: LatentTree, request: Request, by_chance: Names) -> None:
    """Say where the request was not met, or only by facets that mean nothing."""
    if request.min_share and (request.n_facets or request.groups or request.n_clusters):
        joints = Propagator(model).clique_beliefs({})
        for facet in model.facets:
            if (smallest := joints[facet].sum(axis=0).min()) < request.min_share:
                columns = (c for c in model.schema.columns if facet in model._facets_of(c))
                raise ValueError(
                    f"The facet of {quote_all(columns)} has a cluster of {smallest:.1%} of the "
                    "rows however few it has. Lower min_cluster_size, or drop n_facets and groups."
                )
    if len(model.facets) < (request.n_facets or 0) and request.n_clusters != 1:
        warnings.warn(
            f"n_facets={request.n_facets} was asked for, but the columns could tell only "
            f"{len(model.facets)} apart. Name the facets that you want in `groups`.",
            stacklevel=3,
        )
    for group in by_chance:
        warnings.warn(
            f"The facet of {quote_all(group)} is there as requested, but explains no more than "
            "chance would.",
            stacklevel=3,
        )


def _read_groups(groups: Any, schema: Schema) -> list[list[Hashable]]:
    if groups is None:
        return []
    entries = groups.values() if isinstance(groups, Mapping) else groups
    if not is_list_like(entries) or not all(map(is_list_like, entries := list(entries))):
        raise ValueError(f"groups must be a list of lists of columns, not {quote(groups)}.")
    named = [[c for name in group for c in _modelled(name, schema)] for group in entries]
    counts = Counter(name for group in named for name in group)
    if repeated := [name for name, count in counts.items() if count > 1]:
        raise ValueError(f"groups names {quote_all(repeated)} twice; a column has one facet.")
    for group in named:
        if len(group) < LEAST_COLUMNS:
            raise ValueError(
                f"Each of the groups needs {LEAST_COLUMNS} columns or more, not {group}."
            )
    return [sorted(group, key=schema.columns.index) for group in named]


def _modelled(name: Any, schema: Schema) -> list[Hashable]:
    """The columns of the model that a name, or a position in an array, stands for."""
    if (
        isinstance(name, numbers.Integral)
        and name not in schema.layout
        and f"x{name}" in schema.layout
    ):
        name = f"x{name}"
    if name in schema.columns:
        return [name]
    if name in schema.layout:
        raise ValueError(f"groups names {quote(name)}, which is {schema.notes[name]}.")
    raise ValueError(
        f"groups names {quote(name)}, which the table lacks. "
        f"Its columns are {quote_all(schema.columns)}."
    )
