"""Fill the report's templates and write the file."""

import math
import os
from collections.abc import Hashable, Iterable
from functools import partial
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup

from pgm_facets.data.fallback import SURVEY
from pgm_facets.display.comparisons import compare_facets, group_facets
from pgm_facets.display.ladder import nest
from pgm_facets.display.plots import colors
from pgm_facets.display.plots.text import label
from pgm_facets.display.report import checks, contents, scatter
from pgm_facets.display.report.fit import measure_fit
from pgm_facets.display.report.groups import across
from pgm_facets.display.report.intervals import compared
from pgm_facets.display.report.unusual import SURPRISING, find_unusual
from pgm_facets.display.study_text import design_text, difference_text, p_text
from pgm_facets.display.wording import brief_question, counted, name_text, percent_text, types_text
from pgm_facets.interpret.arguments import check_model
from pgm_facets.interpret.groups import Groups
from pgm_facets.interpret.study import Study
from pgm_facets.models.latent_tree import LatentTreeModel
from pgm_facets.readwrite.atomic import atomic_write, check_writable

_LONG_WORD = 18
_LINES_OF_NEST = 60


def write_report(
    model: LatentTreeModel,
    data: Any,
    path: str | os.PathLike[str],
    *,
    sample_weight: Any = None,
    weight_type: str = SURVEY,
    compare: Iterable[Hashable] = (),
    show_values: bool = False,
    fit_tables: bool = False,
    stability: bool = False,
    alternatives: pd.DataFrame | None = None,
    show_progress: bool = True,
) -> None:
    """Write an HTML page with the facets, their clusters and relations, and the unusual rows.

    The page is one file that runs no script and loads nothing. Without `show_values`, it holds
    neither a row's values nor its label. For groups or a design, use `Analysis`.

    Parameters
    ----------
    model : LatentTreeModel
    data : DataFrame or 2-D array
        The training rows, or others such as a new wave. The sizes shown are those of these rows.
    path : str or path
        An existing file is replaced only once the new one is whole.
    sample_weight : array-like of shape (n_rows,), optional
    weight_type : {"survey", "count"}, default="survey"
        As for `outcomes`.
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

    Examples
    --------
    >>> from statsmodels.datasets import anes96
    >>> from pgm_facets import LatentTreeEM, LatentTreeModel, interpret
    >>> voters = anes96.load_pandas().data
    >>> model = LatentTreeModel([("camp", "selfLR"), ("camp", "ClinLR"), ("camp", "PID")])
    >>> model = model.fit(voters, LatentTreeEM(random_state=0))
    >>> interpret.write_report(model, voters, "voters.html", compare=["age", "vote"])
    """
    check_model(model)
    check_writable(path)
    study = Study(model, data, sample_weight, weight_type)
    options = show_values, fit_tables, stability, alternatives, show_progress
    write_study_report(model, study, path, compare, None, *options)


def write_study_report(
    model: LatentTreeModel,
    study: Study,
    path: str | os.PathLike[str],
    compare: Iterable[Hashable],
    groups: Groups | None,
    show_values: bool,
    fit_tables: bool,
    stability: bool,
    alternatives: pd.DataFrame | None,
    show_progress: bool,
) -> None:
    """See `write_report`."""
    answers, information = checks.answers(alternatives), study.known
    facets = contents.facets(study)
    names = [facet.name for facet in facets]
    comparisons = compare_facets(study, names, compare)
    grouped = group_facets(study, names, groups)
    anchors = {
        facet: f"facet-{i}" for i, facet in enumerate(model.facets, start=1) if facet in names
    }
    homes: dict[Hashable, list[Hashable]] = {}
    for facet in facets:
        for column in facet.figures["columns"]:
            homes.setdefault(column, []).append(facet.name)
    page = _template().render(
        fit=measure_fit(study),
        design=design_text(study),
        stopped_early=model._fit_record.get("stopped_early"),
        schema=information.schema,
        labels=study.labels,
        brief=partial(brief_question, study.labels),
        homes=homes,
        unrelated=[column for column in information.schema.columns if column not in homes],
        anchors=anchors,
        tree=contents.tree(model, {facet: f"#{anchor}" for facet, anchor in anchors.items()}),
        facets=facets,
        nest=nest(information, _LINES_OF_NEST),
        relations=contents.relations(information, facets),
        comparisons=[
            (facet, [compared(table, facet, study) for table in found.tables], found.cautions)
            for facet in facets
            if (found := comparisons.get(facet.name))
        ],
        by=groups and groups.name,
        groups=[across(facet, grouped[facet.name]) for facet in facets if grouped],
        unusual=find_unusual(study, show_values),
        answers=answers,
        fit_tables=checks.fit_tables(model, study, names) if fit_tables else {},
        stability=checks.stability(model, study, show_progress) if stability and facets else None,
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
        number=lambda x: f"{x:,.0f}" if math.isfinite(x) else "∞" if x > 0 else "-∞",
        p_value=p_text,
        difference=difference_text,
    )
    environment.globals.update(
        colors=colors,
        in_full=contents.IN_FULL,
        picture=(scatter.WIDTH, scatter.HEIGHT),
        surprising=SURPRISING,
    )
    return environment.get_template("page.html")
