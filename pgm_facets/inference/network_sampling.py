"""Draw rows from a network, exactly, under interventions and given evidence."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from pgmpy.factors.discrete import DiscreteFactor, TabularCPD

from pgm_facets._arrays import Floats
from pgm_facets.factors.cpds import CPD, discrete_parents, joint_positions
from pgm_facets.factors.drawing import Seed, draw_gaussians, draw_states, generator
from pgm_facets.factors.tabular import cpd_from_table, table_of
from pgm_facets.inference.evidence import (
    Evidence,
    check_possible,
    encode_evidence,
    encode_likelihoods,
)
from pgm_facets.inference.gaussian_groups import linked_nodes
from pgm_facets.inference.network_batch import NetworkPropagator, split_cpds
from pgm_facets.inference.sampling import Drawn, check_n_samples, frame_of, top_down
from pgm_facets.models.network import Network


def simulate(
    network: Network,
    n_samples: int,
    do: Mapping[Hashable, Any] | None,
    evidence: Evidence | None,
    virtual_evidence: Iterable[DiscreteFactor] | None,
    include_latents: bool,
    seed: Seed,
) -> pd.DataFrame:
    """The evidence and all above it are drawn from their posterior, and the rest from the CPDs."""
    network.check_model()
    check_n_samples(n_samples)
    states, rng = network.states, generator(seed)
    continuous = set(network._in_table_order(network)).difference(states)
    forced, observed = (encode_evidence(each, states, continuous) for each in (do, evidence))
    likelihoods = encode_likelihoods(virtual_evidence, states)
    if both := [name for name in forced if name in observed or name in likelihoods]:
        raise ValueError(f"{both[0]!r} cannot be in both do and the evidence.")
    cut = _intervened(network, forced) if forced else network
    observed |= forced

    above = cut.get_ancestors([*observed, *likelihoods])
    cpds = [cut.get_cpds(node) for node in cut if node in above]
    drawn = _draw_posterior(cpds, observed, likelihoods, n_samples, rng) if cpds else {}
    for node in top_down(cut):
        if node not in above:
            drawn |= _draw_given_parents(cut.get_cpds(node), drawn, n_samples, rng)
    return frame_of(network, drawn, observed, include_latents)


def _intervened(network: Network, forced: Mapping[Hashable, float]) -> Network:
    """Even a state that the network would never reach can be set."""
    cut, states = network.do(list(forced)), network.states
    for name in forced.keys() & states.keys():
        certain = np.eye(len(states[name]))[[int(forced[name])]]
        cut.add_cpds(cpd_from_table(name, [], certain, states))
    return cut


def _draw_posterior(
    cpds: list[CPD],
    observed: Mapping[Hashable, float],
    likelihoods: Mapping[Hashable, Floats],
    n_rows: int,
    rng: np.random.Generator,
) -> Drawn:
    tables, gaussians = split_cpds(cpds)
    linked = linked_nodes(gaussians, observed, observed)
    propagator = NetworkPropagator(tables, linked, list(likelihoods), known=observed)
    calibrated = propagator.calibrate(observed, likelihoods)
    check_possible(calibrated.log_probability, observed, likelihoods)
    drawn: Drawn = {name: np.full(n_rows, value) for name, value in observed.items()}
    drawn |= calibrated.draw(n_rows, rng)
    for group in propagator.groups:
        given = joint_positions(group.parents, drawn, propagator.states, n_rows)
        hidden, means, covariances = group.posterior(observed)
        drawn.update(zip(hidden, draw_gaussians(means, covariances, given, rng).T, strict=True))
    return drawn


def _draw_given_parents(cpd: CPD, drawn: Drawn, n_rows: int, rng: np.random.Generator) -> Drawn:
    given = joint_positions(discrete_parents(cpd), drawn, cpd.state_names, n_rows)
    if isinstance(cpd, TabularCPD):
        return {cpd.variable: draw_states(table_of(cpd), given, rng)}
    values = draw_gaussians(cpd.means, cpd.covariances, given, rng)
    for at, parent in enumerate(cpd.continuous_evidence):
        values += cpd.coefficients[given, :, at] * drawn[parent][:, None]
    return dict(zip(cpd.variable, values.T, strict=True))
