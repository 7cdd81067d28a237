"""What `find`, `fit` and `demo` print."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

from pgm_facets.cli.console import show
from pgm_facets.cli.training import Training

if TYPE_CHECKING:
    import pandas as pd

    from pgm_facets.analysis import Analysis
    from pgm_facets.models.latent_tree import LatentTreeModel
    from pgm_facets.models.tree import LatentTree

_WIDTH = 100
_MOST_COMPARED = 6  # facets
_MOST_RUNGS = 14


def print_findings(model: "LatentTreeModel", training: Training) -> None:
    """Print the facets and, if there are labels, how well each facet agrees with them."""
    from pgm_facets.interpret.metrics import facet_nmi

    lines = [model.summary()]
    if training.labels is not None and model.facets:
        scores = facet_nmi(model, training.data, training.labels, sample_weight=training.weights)
        lines += ["", f"NMI with {training.labels.name} (1 is the same clustering, 0 unrelated):"]
        lines += [f"  {facet}  {score:.3f}" for facet, score in scores.items()]
    show("\n".join(lines))


def print_comparisons(analysis: "Analysis", columns: Sequence[str]) -> None:
    """Print the compared columns across the first facets. The report reuses the results."""
    from pgm_facets.display.comparisons import compare_facets

    study = analysis._study
    found = compare_facets(study, study.model.facets[:_MOST_COMPARED], columns)
    lines = [
        _wrap(_comparison_text(table, study.sample.frame), f"  {facet}  ")
        for facet, comparison in found.items()
        for table in comparison.tables
    ]
    if lines:
        which = _which(len(found), study.model)
        heading = f"Held-out columns across {which}, corrected for misassigned rows:"
        show("\n".join(["", heading, *lines]))


def print_groups(analysis: "Analysis", by: str | None) -> None:
    """Print the first facets' sizes in each group, and the columns that drift."""
    if by is None or not analysis.model.facets:
        return
    from pgm_facets.display.comparisons import group_facets
    from pgm_facets.display.study_text import group_lines
    from pgm_facets.display.wording import name_text

    facets = analysis.model.facets[:_MOST_COMPARED]
    lines = ["", f"Cluster sizes by {name_text(by)} in {_which(len(facets), analysis.model)}:"]
    for facet, grouped in group_facets(analysis._study, facets, analysis._groups(by)).items():
        lines += [f"  {line}" for line in group_lines(facet, grouped)]
    show("\n".join(lines))


def _which(n_facets: int, model: "LatentTree") -> str:
    return "each facet" if n_facets == len(model.facets) else f"the first {n_facets} facets"


def _comparison_text(table: "pd.DataFrame", data: "pd.DataFrame") -> str:
    """Of one column's `outcomes`: its means, or the category whose shares differ most."""
    import pandas as pd

    from pgm_facets.display.study_text import p_text
    from pgm_facets.display.wording import name_text, number_text, percent_text

    column, p_value = table[["column", "p_value"]].iloc[0]
    name, clusters = name_text(column), table["cluster"].unique()
    estimates = table["estimate"].to_numpy().reshape(-1, len(clusters))  # [category, cluster]
    if table["category"].isna().all():
        subject = f"mean {name}"
        spread = pd.to_numeric(data[column], errors="coerce").std()
        figures = [number_text(mean, spread / 3 if spread > 0 else 1.0) for mean in estimates[0]]
    else:
        # Of two categories the second, so that all facets name the same one.
        widest = 1 if len(estimates) == 2 else estimates.std(axis=1).argmax()
        subject = f"{name} = {name_text(table['category'].iloc[widest * len(clusters)])}"
        figures = list(map(percent_text, estimates[widest]))
    cells = ", ".join(
        f"{figure} in {cluster}" for cluster, figure in zip(clusters, figures, strict=True)
    )
    return f"{subject}: {cells} ({p_text(p_value)})"


def print_alternatives(alternatives: "pd.DataFrame", advice: str) -> None:
    """Print what `FacetFinder`'s other answers explain, if any. The summary shows how they nest."""
    from pgm_facets.display.ladder import some_rungs
    from pgm_facets.display.wording import percent_text

    if len(alternatives) < 2:
        return
    rungs = some_rungs(alternatives, _MOST_RUNGS)
    counts = [
        f"[{n}]" if is_chosen else n
        for n, is_chosen in zip(rungs["n_facets"], rungs["chosen"], strict=True)
    ]
    which = f", {len(rungs)} of {len(alternatives)}" if len(rungs) < len(alternatives) else ""
    lines = [
        f"Coarser and finer answers{which} (the one above is in brackets):",
        "  Facets " + "".join(f"{count:>6}" for count in counts),
        "  Explain" + "".join(f"{percent_text(share):>6}" for share in rungs["explained"]),
    ]
    show("\n".join(["", *lines, advice]))


def _wrap(text: str, start: str) -> str:
    return textwrap.fill(text, _WIDTH, initial_indent=start, subsequent_indent=" " * len(start))
