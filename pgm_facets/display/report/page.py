"""Fill the report's templates and write the file."""

import math
import os
from collections.abc import Hashable, Iterable
from functools import partial
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup

from pgm_facets.display.comparisons import compare_facets
from pgm_facets.display.plots import colors
from pgm_facets.display.plots.text import label
from pgm_facets.display.report import checks, contents, scatter
from pgm_facets.display.report.fit import measure_fit
from pgm_facets.display.report.intervals import compared
from pgm_facets.display.report.unusual import SURPRISING, find_unusual
from pgm_facets.display.rows import Rows
from pgm_facets.display.wording import brief_question, counted, name_text, percent_text, types_text
from pgm_facets.interpret.arguments import check_model
from pgm_facets.interpret.curves import Information
from pgm_facets.models.latent_tree import LatentTreeModel
from pgm_facets.readwrite.atomic import atomic_write, check_writable

_LONG_WORD = 18


def write_report(
    model: LatentTreeModel,
    data: Any,
    path: str | os.PathLike[str],
    *,
    sample_weight: Any = None,
    weight_type: str = "survey",
    compare: Iterable[Hashable] = (),
    show_values: bool = False,
    fit_tables: bool = False,
    stability: bool = False,
    alternatives: pd.DataFrame | None = None,
    show_progress: bool = True,
) -> None:
    """Write an HTML page with the facets, their clusters and relations, and the unusual rows.

    The page is one file that runs no script and loads nothing. Without `show_values`, it holds
    neither a row's values nor its label.

    Parameters
    ----------
    model : LatentTreeModel
    data : DataFrame or 2-D array
        The training rows, or others if nothing is compared or refitted.
    path : str or path
        An existing file is replaced only once the new one is whole.
    sample_weight : array-like of shape (n_rows,), optional
    weight_type : {"survey", "count"}, default="survey"
        What the weights mean for comparisons, fit tables and stability; see `outcomes`.
    compare : list, optional
        Columns of `data` that were not clustered, to compare across every facet as by `outcomes`.
        Numbers get means, unless there are only two; make codes a pandas category.
    show_values : bool, default=False
        Give each unusual row's index label, its odd cell and the value that was expected.
    fit_tables : bool, default=False
        Add each facet's `fit_table`.
    stability : bool, default=False
        Add the table of `stability`, which takes as long as 20 searches.
    alternatives : DataFrame, optional
        The answers that were passed over: the ``alternatives_`` of a `FacetFinder`.
    show_progress : bool, default=True
        Of `stability`.
    """
    check_model(model)
    check_writable(path)
    answers = checks.answers(alternatives)
    rows, information = Rows.of(model, data, sample_weight, weight_type), Information(model)
    facets = contents.facets(information, rows)
    names = [facet.name for facet in facets]
    comparisons = compare_facets(model, rows, names, compare)
    anchors = {
        facet: f"facet-{i}" for i, facet in enumerate(model.facets, start=1) if facet in names
    }
    homes = {column: facet.name for facet in facets for column in facet.figures["columns"]}
    page = _template().render(
        fit=measure_fit(model, rows),
        schema=information.schema,
        labels=rows.labels,
        brief=partial(brief_question, rows.labels),
        homes=homes,
        unrelated=[column for column in information.schema.columns if column not in homes],
        anchors=anchors,
        tree=contents.tree(model, {facet: f"#{anchor}" for facet, anchor in anchors.items()}),
        facets=facets,
        relations=contents.relations(information, facets),
        comparisons=[
            (facet, [compared(table, facet, rows) for table in found.tables], found.cautions)
            for facet in facets
            if (found := comparisons.get(facet.name))
        ],
        unusual=find_unusual(model, rows, show_values),
        answers=answers,
        fit_tables=checks.fit_tables(model, rows, names) if fit_tables else {},
        stability=checks.stability(model, rows, show_progress) if stability and facets else None,
    )
    with atomic_write(path) as draft:
        draft.write_text(page, encoding="utf-8")


def _breakable(text: str) -> Markup:
    """Escaped text that a narrow screen may wrap at the underscores of its long words."""
    return Markup(" ").join(
        Markup("_<wbr>").join(word.split("_")) if len(word) > _LONG_WORD else word
        for word in text.split(" ")
    )


def _template() -> Template:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        whole=label,
        short=name_text,
        breakable=_breakable,
        percent=percent_text,
        counted=counted,
        types=types_text,
        tint=colors.tint,
        number=lambda value: f"{value:,.0f}" if math.isfinite(value) else "-∞",
        p_value=lambda value: (
            "p < 0.001" if value < 0.001 else f"p = {value:.{2 + (value < 0.1)}f}"
        ),
    )
    environment.globals.update(
        colors=colors,
        in_full=contents.IN_FULL,
        picture=(scatter.WIDTH, scatter.HEIGHT),
        surprising=SURPRISING,
    )
    return environment.get_template("page.html")
