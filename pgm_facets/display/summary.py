"""A model as a page of text."""

import textwrap
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator

import pandas as pd

from pgm_facets.data.messages import abridge
from pgm_facets.data.schema import Schema
from pgm_facets.display.descriptions import Portrait, portraits
from pgm_facets.display.facets import kind_sentence, tabulate_facets, ties
from pgm_facets.display.wording import counted, name_text, names_text, percent_text, types_text
from pgm_facets.interpret.arguments import check_model
from pgm_facets.interpret.arrangement import arrange
from pgm_facets.interpret.curves import Information
from pgm_facets.models.tree import LatentTree

_WIDTH = 100
_LINES_IN_FULL = 80  # the facets that do not fit in these get a line each
_MOST_CLUSTERS = 20
_MOST_QUESTIONS = 7
_MOST_REMARKS = 4  # beyond those on columns that were set aside
_MOST_REASONS = 8
_TYPES = ("ordinal", "categorical", "continuous")  # how a note on a column's type starts
_GLUE = "\N{NO-BREAK SPACE}"


def summarize(model: LatentTree) -> str:
    """Each facet, its clusters and what sets them apart, and how the columns were treated."""
    check_model(model)
    information = Information(model)
    table = tabulate_facets(information).query("n_clusters > 1")
    blocks = list(_facet_blocks(information, table)) if len(table) else [_no_facet()]
    if reason := model._fit_record.get("stopped_early"):
        caution = f"The search was cut short ({name_text(reason)}): this is its best model so far."
        blocks.insert(0, _wrap(caution))
    related = {column for columns in table["columns"] for column in columns}
    if unrelated := [column for column in information.schema.columns if column not in related]:
        blocks.append(_wrap(f"Unrelated to any facet: {names_text(unrelated, 24)}."))
    blocks.append(list(_treatment(information.schema)))
    return "\n\n".join("\n".join(block) for block in blocks)


def _no_facet() -> list[str]:
    return _wrap(
        "No cluster structure: there is no facet, and every row is in one cluster. For a learned "
        "model, this means that no way to divide the rows was found that the columns bear out."
    )


def _facet_blocks(information: Information, table: pd.DataFrame) -> Iterator[list[str]]:
    share = percent_text(table["explained"].sum())
    opening = (
        f"1 facet: one way to cluster the rows. It explains {share}"
        if len(table) == 1
        else f"{len(table):,} facets, each a way to cluster the rows. Together they explain {share}"
    )
    yield _wrap(
        f"{opening} of the variation in {counted(len(information.schema.columns), 'column')}. "
        "Brackets hold a cluster's mean, its typical answer, or the share of its rows."
    )
    n_lines = 0
    for position, (facet, figures) in enumerate(table.iterrows()):
        block = list(_in_full(information, facet, figures))
        n_lines += len(block) + 1
        if n_lines > _LINES_IN_FULL and 0 < position < len(table) - 1:
            yield list(_in_brief(table.iloc[position:]))
            return
        yield block


def _in_full(information: Information, facet: Hashable, figures: pd.Series) -> Iterator[str]:
    arrangement = arrange(information, facet)
    clusters = portraits(information, facet, arrangement)
    yield from _wrap(
        f"{figures['n_clusters']} clusters by {figures['title']} "
        f"(explains {percent_text(figures['explained'])})",
        f"{name_text(facet)}: ",
    )
    yield from _wrap(
        f"{kind_sentence(arrangement, information.states[facet])} "
        f"Rows are placed with {min(figures['accuracy'], 0.99):.0%} certainty.",
        "  ",
    )
    yield from _cluster_lines([clusters[i] for i in arrangement.order])
    yield from _column_lines(information.schema, arrangement.columns if figures["columns"] else [])
    if tied := [f"{name_text(other)} ({how})" for other, how in ties(information, facet).items()]:
        yield from _wrap(abridge(tied), "  Tied to  ")


def _cluster_lines(clusters: list[Portrait]) -> Iterator[str]:
    rest = sorted(clusters, key=lambda cluster: -cluster.size)[_MOST_CLUSTERS:]
    shown = [cluster for cluster in clusters if cluster not in rest]
    width = max(len(name_text(cluster.name)) for cluster in shown)
    for cluster in shown:
        start = f"    {name_text(cluster.name):<{width}} {percent_text(cluster.size):>4}  "
        yield from _wrap(", ".join(map(_unbroken, cluster.phrases)), start)
    if rest:
        share = percent_text(sum(cluster.size for cluster in rest))
        yield f"    and {counted(len(rest), 'smaller cluster')}, with {share} of the rows"


def _column_lines(schema: Schema, columns: list[Hashable]) -> Iterator[str]:
    """The first few with their questions, if they have any, and then the names of the others."""
    start, asked = "  Columns  ", [c for c in columns if c in schema.labels][:_MOST_QUESTIONS]
    width = max((len(name_text(column, 30)) for column in asked), default=0)
    for column in asked:
        start += f"{name_text(column, 30):<{width}}  "
        yield start + name_text(schema.labels[column], _WIDTH - len(start))
        start = " " * len("  Columns  ")
    if others := [column for column in columns if column not in asked]:
        yield from _wrap(f"{'and ' if asked else ''}{names_text(others)}", start)
    elif not asked:
        yield f"{start}none of its own; it links other facets"


def _in_brief(table: pd.DataFrame) -> Iterator[str]:
    yield f"{counted(len(table), 'more facet')}; see interpret.describe_clusters(model, facet):"
    width = max(len("Facet"), *(len(name_text(facet)) for facet in table.index))
    yield f"  {'Facet':<{width}}  Clusters  Explains  By"
    for facet, n_clusters, share, title in table[["n_clusters", "explained", "title"]].itertuples():
        start = f"  {name_text(facet):<{width}}  {n_clusters:8}  {percent_text(share):>8}  "
        yield from _wrap(title, start)


def _treatment(schema: Schema) -> Iterator[str]:
    yield f"Columns: {types_text(schema)}."
    reasons, remarks = (
        _notes(schema, schema.set_aside),
        _notes(schema, schema.remarks.keys() - schema.set_aside),
    )
    shown = [*reasons[:_MOST_REASONS], *remarks[:_MOST_REMARKS]]
    for note, columns in shown:
        yield from _wrap(f"{names_text(columns, 6)}: {name_text(note, most=None)}", "  - ")
    hidden = [*reasons[_MOST_REASONS:], *remarks[_MOST_REMARKS:]]
    if rest := {column for _, columns in hidden for column in columns}:
        yield f"  - and notes on {counted(len(rest), 'more column')} in model.column_notes"


def _notes(schema: Schema, columns: Collection[Hashable]) -> list[tuple[str, list[Hashable]]]:
    """Each remark with its columns. Those on a type come last, and are merged if they vary."""
    repairs: dict[str, list[Hashable]] = defaultdict(list)
    types: dict[str, dict[Hashable, str]] = defaultdict(dict)
    for column, note in schema.remarks.items():
        for clause in note.split("; ") if column in columns else ():
            if (kind := clause.partition(":")[0]) not in _TYPES:
                repairs[clause].append(column)
            elif kind != clause:
                types[kind][column] = clause
    merged = [
        (
            next(iter(notes.values())) if len(set(notes.values())) == 1 else f"taken as {kind}",
            list(notes),
        )
        for kind, notes in types.items()
    ]
    return [*repairs.items(), *merged]


def _unbroken(phrase: str) -> str:
    """A phrase that `_wrap` keeps on one line, unless it is too long for that."""
    return phrase.replace(" ", _GLUE) if len(phrase) < 0.7 * _WIDTH else phrase


def _wrap(text: str, start: str = "") -> list[str]:
    """Lines of `text`, the first after `start` and the others beneath it."""
    lines = textwrap.wrap(
        text,
        _WIDTH,
        initial_indent=start,
        subsequent_indent=" " * len(start),
        break_long_words=False,
        break_on_hyphens=False,
    )
    return [line.replace(_GLUE, " ") for line in lines]
