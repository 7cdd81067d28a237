"""What an `Analysis` holds, and how it shows itself."""

from html import escape
from typing import Any, Self

import pandas as pd

from pgm_facets.data.fallback import SURVEY
from pgm_facets.data.frames import as_frame
from pgm_facets.data.messages import quote, quote_all
from pgm_facets.display.comparisons import facets_of
from pgm_facets.display.study_text import design_text, sizes_text
from pgm_facets.display.wording import counted, name_text, percent_text
from pgm_facets.interpret.arguments import check_model
from pgm_facets.interpret.groups import Groups, groups_of
from pgm_facets.interpret.study import Study
from pgm_facets.models.latent_tree import LatentTreeModel


class AnalysisBase:
    def __init__(
        self,
        model: LatentTreeModel,
        data: Any,
        *,
        sample_weight: Any = None,
        weight_type: str = SURVEY,
        strata: Any = None,
        psu: Any = None,
    ) -> None:
        check_model(model)
        # Copies, as results are kept, and must not be mixed with those of a later edit.
        self._model = model.copy()
        self._data = data.copy() if isinstance(data, pd.DataFrame) else data
        frame = as_frame(self._data)
        given = {"sample_weight": sample_weight, "strata": strata, "psu": psu}
        self._design = {name: _column(frame, name, value) for name, value in given.items()}
        self._study = Study(self._model, self._data, weight_type=weight_type, **self._design)

    @property
    def model(self) -> LatentTreeModel:
        """A copy of the model that was given. To analyse an edit of it, make a new `Analysis`."""
        return self._model

    def _with_model(self, model: LatentTreeModel) -> Self:
        return type(self)(model, self._data, weight_type=self._study.weight_type, **self._design)

    def _groups(self, by: Any) -> Groups | None:
        if by is None:
            return None
        return groups_of(self._study, _column(self._study.frame, "by", by))

    def _heading(self) -> str:
        rows, facets = counted(len(self._study.sample.rows), "row"), len(self._model.facets)
        return f"An analysis of {rows} by {counted(facets, 'facet')}. {design_text(self._study)}"

    def _overview(self) -> list[tuple[str, ...]]:
        table = facets_of(self._study)[["title", "explained"]]
        return [
            (name_text(facet), title, percent_text(share), sizes_text(self._study, facet))
            for facet, title, share in table.itertuples()
        ]

    def __repr__(self) -> str:
        lines = (f"  {facet} by {title}: {sizes}" for facet, title, _, sizes in self._overview())
        return "\n".join([self._heading().strip(), *lines])

    def _repr_html_(self) -> str:
        def row(cells: tuple[str, ...], tag: str) -> str:
            parts = (f'<{tag} style="text-align:left">{escape(cell)}</{tag}>' for cell in cells)
            return f"<tr>{''.join(parts)}</tr>"

        head = row(("Facet", "About", "Explains", "Clusters in these rows"), "th")
        body = "".join(row(cells, "td") for cells in self._overview())
        # The classes keep a notebook from reading "$" as the start of a formula.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p>{escape(self._heading())}</p>'
            f"<table><thead>{head}</thead><tbody>{body}</tbody></table></div>"
        )


def _column(frame: pd.DataFrame, argument: str, given: Any) -> Any:
    """The column or the level of the index that is named; anything else as it is."""
    is_name = isinstance(given, tuple) and pd.api.types.is_hashable(given) and given in frame
    if given is None or (pd.api.types.is_list_like(given) and not is_name):
        return given
    if given in frame.columns:
        return frame[given]
    if given in frame.index.names:
        return pd.Series(frame.index.get_level_values(given), frame.index)
    raise ValueError(
        f"{argument} names {quote(given)}, which is no column of data. Its columns are "
        f"{quote_all(frame.columns)}."
    )
