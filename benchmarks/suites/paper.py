"""Agreement with the classes, against Table 6 of Poon et al. (2013)."""

from collections.abc import Iterator
from statistics import fmean

from benchmarks.ours import search_often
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
        found, runs = search_often(dataset)
        continuous = search_often(dataset, categorical=())[0] if found.made_categorical else found
        scores.append(found.nmi or 0)
        continuous_scores.append(continuous.nmi or 0)
        rows.append(
            {
                "data": name,
                "NMI": at_least(scores[-1], PAPER_NMI[name] - MARGIN, ".3f"),
                "paper": f"{PAPER_NMI[name]:.2f}",
                "NMI with `categorical=[]`": None if continuous is found else continuous.nmi,
                "range": f"{min(run.nmi for run in runs):.2f}-{max(run.nmi for run in runs):.2f}",
                "facets": f"{fmean(len(run.n_states) for run in runs):.1f}",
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
        "Default settings, means of five seeds; the paper's are of ten runs. NMI is that of the "
        f"facet closest to the held-out class, and should be at most {MARGIN} below the paper's. "
        "A set is rerun with `categorical=[]` if that changes a column's type.",
    )
