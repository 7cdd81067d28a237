"""Agreement with the classes, against Table 6 of Poon et al. (2013)."""

from collections.abc import Iterator
from statistics import fmean

from benchmarks.ours import search
from benchmarks.published import PAPER_NMI
from benchmarks.selection import Selection
from benchmarks.tables import Row, Table, at_least

MEAN_GOAL = 0.57
MARGIN = 0.03  # a larger loss on one set calls for an explanation


def run(selection: Selection) -> Iterator[Table]:
    rows: list[Row] = []
    scores, continuous_scores = [], []
    for name in selection.pick(PAPER_NMI, quick=("synthetic", "glass", "wine", "iris")):
        dataset = selection.labelled(name)
        found = search(dataset)
        continuous = search(dataset, categorical=()) if found.made_categorical else found
        scores.append(found.nmi or 0)
        continuous_scores.append(continuous.nmi or 0)
        rows.append(
            {
                "data": name,
                "NMI": at_least(scores[-1], PAPER_NMI[name] - MARGIN, ".3f"),
                "paper": f"{PAPER_NMI[name]:.2f}",
                "NMI with `categorical=[]`": None if continuous is found else continuous.nmi,
                "facets": len(found.n_states),
                "BIC": found.bic,
                **found.cost.cells(),
            }
        )
    if len(rows) == len(PAPER_NMI):
        rows.append(
            {
                "data": "mean",
                "NMI": at_least(fmean(scores), MEAN_GOAL, ".3f"),
                "paper": fmean(PAPER_NMI.values()),
                "NMI with `categorical=[]`": fmean(continuous_scores),
            }
        )
    yield Table(
        "Against Poon et al. (2013), Table 6",
        rows,
        "Default settings, seed 0; the paper's figures are means of ten runs. NMI is that of the "
        f"facet closest to the held-out class, and should be at most {MARGIN} below the paper's. "
        "A set is rerun with `categorical=[]` if that changes a column's type.",
    )
