"""How sure a facet's profiles and cluster sizes are."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from pgm_facets._arrays import Floats
from pgm_facets.inference.leaves import Leaf
from pgm_facets.interpret.distributions import Distributions
from pgm_facets.interpret.influence import Jackknife, Trial
from pgm_facets.interpret.intervals import share_interval
from pgm_facets.interpret.sample import Sample


def with_intervals(
    profiles: pd.DataFrame, known: Distributions, facet: Hashable, sample: Sample, z: float
) -> pd.DataFrame:
    """A table of `tabulate_profiles`, with the standard errors and intervals of its figures."""
    k, n_rows = len(known.sizes[facet]), sample.weights.sum()
    errors = _std_errors(known, facet, list(dict.fromkeys(profiles["column"])), sample)
    size_errors, errors = np.resize(errors[:k], len(profiles)), errors[k:]
    values, sizes = profiles["value"].to_numpy(), profiles["size"].to_numpy()
    low, high = np.where(
        profiles["std"].isna(),
        share_interval(values, errors, n_rows * sizes, z),
        (values - z * errors, values + z * errors),
    )
    size_low, size_high = share_interval(sizes, size_errors, n_rows, z)
    return profiles.assign(
        std_error=errors,
        low=low,
        high=high,
        size_std_error=size_errors,
        size_low=size_low,
        size_high=size_high,
    )


def _std_errors(
    known: Distributions, facet: Hashable, columns: Sequence[Hashable], sample: Sample
) -> Floats:
    """Of the clusters' sizes, and then of the values by column, category and cluster."""
    on_the_way = known.marginal_model(facet, columns).latents
    jackknife = Jackknife(known.model, sample.table, facet, {*on_the_way, *columns})
    coding = jackknife.data.coding
    lines = [coding.names.index(column) for column in columns]

    def figures(trial: Trial) -> Floats:
        hub = trial.branches[0]
        given_facet = {hub.latent: np.eye(hub.table.shape[1])}
        values: dict[int, Floats] = {}
        for latent, parent, table, leaves in trial.branches:
            if parent is not None:
                given_facet[latent] = given_facet[parent] @ table
            for leaf, block in leaves.items():
                values |= _by_line(leaf, given_facet[latent] @ block, coding.spreads)
        return np.concatenate([hub.table, *(values[line] for line in lines)], axis=None)

    return sample.std_errors(jackknife.influences(figures))


def _by_line(leaf: Leaf, block: Floats, spreads: Floats) -> dict[int, Floats]:
    """Shares as [category, cluster], or means up to a constant."""
    if not leaf.is_pouch:
        return {leaf.columns[0]: block.T}
    return {line: block[:, 1 + i] * spreads[line] for i, line in enumerate(leaf.columns)}
