"""Fill the report's templates and write the file."""

import math
import os
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup

from pgm_facets.display.plots import colors
from pgm_facets.display.plots.text import label
from pgm_facets.display.report import contents
from pgm_facets.display.report.fit import measure_fit
from pgm_facets.display.wording import counted, name_text, percent_text
from pgm_facets.interpret.arguments import check_model
from pgm_facets.interpret.curves import Information
from pgm_facets.models.tree import LatentTree
from pgm_facets.readwrite.atomic import atomic_write, check_writable

_LONG_WORD = 18


def write_report(
    model: LatentTree, data: Any, path: str | os.PathLike[str], *, sample_weight: Any = None
) -> None:
    """Write an HTML page with the tree, each facet's clusters, their relations and the columns.

    The page is one file that runs no script and loads nothing. It holds no row of `data`.

    Parameters
    ----------
    model : LatentTreeModel
    data : DataFrame or 2-D array
        The training rows or others. They give the BIC, the number of rows in each cluster and the
        shares of missing cells; all else is the model's.
    path : str or path
        An existing file is replaced only once the new one is whole.
    sample_weight : array-like of shape (n_rows,), optional
    """
    check_model(model)
    check_writable(path)
    fit, information = measure_fit(model, data, sample_weight), Information(model)
    anchors = {facet: f"facet-{i}" for i, facet in enumerate(model.facets, start=1)}
    tree = contents.tree(model, {facet: f"#{anchor}" for facet, anchor in anchors.items()})
    facets = contents.facets(information)
    page = _template().render(
        fit=fit,
        schema=information.schema,
        home={column: model._facet_of(column) for column in information.schema.columns},
        anchors=anchors,
        tree=tree,
        facets=facets,
        descriptions={facet.name: list(facet.clusters["description"]) for facet in facets},
        relations=contents.relations(information),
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
        tint=colors.tint,
        number=lambda value: f"{value:,.0f}" if math.isfinite(value) else "-∞",
    )
    environment.globals["colors"] = colors
    return environment.get_template("page.html")
