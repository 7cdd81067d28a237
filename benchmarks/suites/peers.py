"""Beside the tools that a user would otherwise pick, run live on the same data."""

from collections.abc import Iterator
from importlib.util import find_spec

from benchmarks import others
from benchmarks.measure import isolated
from benchmarks.ours import search
from benchmarks.selection import Selection
from benchmarks.tables import Row, Table

PEERS = {
    "GaussianMixture": others.gaussian_mixture,
    "StepMix": others.stepmix,
    "mclust": others.mclust,
    "DiscreteEM": others.discrete_em,
}
_FOR_CONTINUOUS = ("GaussianMixture", "StepMix", "mclust")
# Each data set, with the peers that can model its columns.
CASES = {
    "wine": _FOR_CONTINUOUS,
    "synthetic": _FOR_CONTINUOUS,
    "vehicle": _FOR_CONTINUOUS,
    "wdbc": _FOR_CONTINUOUS,
    "vote": ("StepMix", "DiscreteEM"),
    "credit-g": ("StepMix",),
}


def run(selection: Selection) -> Iterator[Table]:
    installed = {"StepMix": find_spec("stepmix") is not None, "mclust": others.has_mclust()}
    rows: list[Row] = []
    for name in selection.pick(CASES, quick=("wine",)):
        dataset = selection.labelled(name)
        found = search(dataset)
        sizes = f"facets of {', '.join(map(str, found.n_states))} clusters"
        results = {"EAST": others.Mixture(found.cost, sizes, found.bic, found.nmi)}
        results |= {
            peer: isolated(PEERS[peer], dataset)
            for peer in CASES[name]
            if installed.get(peer, True)
        }
        rows += [
            {"data": name, "method": method, "model": fit.description}
            | {"BIC": fit.bic, "NMI": fit.nmi, **fit.cost.cells()}
            for method, fit in results.items()
        ]
    absent = ", ".join(peer for peer, is_installed in installed.items() if not is_installed)
    yield Table(
        "Beside other tools",
        rows,
        f"Peers keep the best BIC over 1 to {others.MAX_CLUSTERS} clusters, GaussianMixture and "
        f"StepMix from {others.N_STARTS} starts each. EAST's NMI is that of its facet closest to "
        "the class. Each tool bounds covariances in its own way, which favours the BIC of the "
        "least bounded. DiscreteEM learns from complete rows only."
        + (f" Not installed: {absent}." if absent else ""),
    )
