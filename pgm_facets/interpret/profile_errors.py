"""A facet's profiles and cluster sizes as some rows have them, and how sure they are."""

from collections.abc import Hashable, Iterable, Iterator

import numpy as np
import pandas as pd

from pgm_facets._arrays import Floats
from pgm_facets.data.messages import quote_all
from pgm_facets.engine.dataset import Coding
from pgm_facets.inference.flat_tree import Branch
from pgm_facets.interpret.intervals import share_interval
from pgm_facets.interpret.study import Study


def on_the_rows(
    profiles: pd.DataFrame, study: Study, facet: Hashable, confidence: float
) -> pd.DataFrame:
    """A table of `tabulate_profiles`, with the figures of the study's rows and their intervals."""
    sample, columns = study.sample, list(dict.fromkeys(profiles["column"]))
    if unseen := [column for column in columns if np.isnan(sample.cells[column]).all()]:
        raise ValueError(f"No row has the columns {quote_all(unseen)}. Leave them out of columns.")
    whole, k = study.influences(), len(study.known.states[facet])
    view, coding = whole.view(facet, columns, needed=True), whole.data.coding

    def moments(branches: Iterable[Branch]) -> Floats:
        """Means and variances as [2, category, cluster], column after column; NaN for a share's."""
        found, none = dict(_by_column(branches, coding)), np.empty((2, 0, k))
        return np.concatenate([none, *(found[column] for column in columns)], axis=1)

    if study.is_training:  # a refit would only undo the model's smoothing
        values = profiles["value"].to_numpy().reshape(-1, k)
        variances = profiles["std"].to_numpy().reshape(-1, k) ** 2
    else:
        parts = whole.refitted(facet, columns)
        values, variances = moments(b for flat in parts for b in flat.split(flat.parameters))
    influences = view.influences(lambda parameters: moments(view.branches(parameters))[0].ravel())
    errors = sample.std_errors(influences).reshape(values.shape)
    sizes, z = study.shown_sizes(facet), sample.critical_value(confidence)
    (membership, onto), overall = study.combinations(facet), (values @ sizes)[:, None]
    n_rows = membership.weights.sum()
    size_errors = sample.std_errors(membership.overall_influences @ onto)
    low, high = np.where(
        np.isnan(variances),
        share_interval(values, errors, n_rows * sizes, z),
        (values - z * errors, values + z * errors),
    )
    size_low, size_high = share_interval(sizes, size_errors, n_rows, z)
    figures = {
        "size": sizes,
        "value": values,
        "std": np.sqrt(variances),
        "overall": overall,
        "overall_std": np.sqrt((variances + (values - overall) ** 2) @ sizes)[:, None],
        "std_error": errors,
        "low": low,
        "high": high,
        "size_std_error": size_errors,
        "size_low": size_low,
        "size_high": size_high,
    }
    return profiles.assign(
        **{name: np.broadcast_to(each, values.shape).flatten() for name, each in figures.items()}
    )


def _by_column(branches: Iterable[Branch], coding: Coding) -> Iterator[tuple[Hashable, Floats]]:
    """The branches lead away from the facet."""
    given_facet: dict[int, Floats] = {}
    for latent, parent, table, leaves in branches:
        is_facet = parent is None
        given_facet[latent] = np.eye(table.shape[1]) if is_facet else given_facet[parent] @ table
        for leaf, block in leaves.items():
            mixed = (given_facet[latent] @ block).T  # [entry, cluster]
            if not leaf.is_pouch:
                yield coding.names[leaf.columns[0]], np.array([mixed, mixed * np.nan])
                continue
            for i, column in enumerate(leaf.columns, start=1):  # the block is E[z z'], z = (1, x)
                mean, square = mixed[i], mixed[i * (len(leaf.columns) + 2)]
                origin, spread = coding.origins[column], coding.spreads[column]
                moments = [[origin + spread * mean], [spread**2 * (square - mean**2)]]
                yield coding.names[column], np.array(moments)
