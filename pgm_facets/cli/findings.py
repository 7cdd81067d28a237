"""What `find`, `fit` and `demo` print."""

import textwrap
from collections.abc import Iterator, Sequence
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
_MOST_FACETS, _MOST_COLUMNS = 4, 5  # that are named in a line on another answer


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
    """Print the answers that `FacetFinder` passed over, if any, by how they differ from its own."""
    if len(alternatives) > 1:
        show("\n".join(["", *_alternative_lines(alternatives), advice]))


def _alternative_lines(alternatives: "pd.DataFrame") -> Iterator[str]:
    from pgm_facets.display.wording import percent_text

    chosen = alternatives.loc[alternatives["chosen"], "facets"].iloc[0]
    yield "Coarser and finer answers:"
    yield "  Facets  Explain"
    for n_facets, explained, facets in alternatives[["n_facets", "explained", "facets"]].to_numpy():
        start = f"  {n_facets:6}  {percent_text(explained):>7}  "
        if n_facets == len(chosen):
            text = "the answer above"
        elif n_facets < len(chosen):
            text = f"with no facet of its own for {_listed(_further(chosen, facets))}"
        else:
            text = f"with a facet for {_listed(_further(facets, chosen))}"
        yield _wrap(text, start)


def _further(finer: tuple[tuple, ...], coarser: tuple[tuple, ...]) -> list[tuple]:
    """The facets of `finer` that are left when each of `coarser` is paired with its likest."""
    from scipy.optimize import linear_sum_assignment

    if not coarser:
        return list(finer)
    shared = [[len(set(one) & set(other)) for other in coarser] for one in finer]
    paired = set(linear_sum_assignment(shared, maximize=True)[0])
    return [columns for place, columns in enumerate(finer) if place not in paired]


def _listed(facets: list[tuple]) -> str:
    from pgm_facets.data.messages import abridge
    from pgm_facets.display.wording import name_text

    named = [f"({abridge(map(name_text, columns), most=_MOST_COLUMNS)})" for columns in facets]
    return abridge(named, most=_MOST_FACETS)


def _wrap(text: str, start: str) -> str:
    return textwrap.fill(text, _WIDTH, initial_indent=start, subsequent_indent=" " * len(start))
