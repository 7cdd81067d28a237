"""A model as a page of text."""

import textwrap
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator

import pandas as pd

from pgm_facets.data.messages import abridge
from pgm_facets.data.schema import Schema
from pgm_facets.display.descriptions import Portrait, portray
from pgm_facets.display.facets import (
    cautions,
    held_equal_sentence,
    is_at_the_limit,
    is_firm,
    kind_sentence,
    shared_columns,
    tabulate_facets,
    ties,
)
from pgm_facets.display.ladder import dendrogram, nest
from pgm_facets.display.wording import (
    counted,
    listed,
    name_text,
    names_text,
    percent_text,
    types_text,
)
from pgm_facets.engine.conversion import count_parameters
from pgm_facets.factors.pouch import Pouch
from pgm_facets.inference.leaves import Leaf
from pgm_facets.interpret.arguments import check_model
from pgm_facets.interpret.arrangement import arrange
from pgm_facets.interpret.curves import Information
from pgm_facets.interpret.held_equal import sharers
from pgm_facets.models.graph import SHAPE
from pgm_facets.models.tree import LatentTree

_WIDTH = 100
_LINES_IN_FULL = 80  # the facets that do not fit in these get a line each
_LINES_OF_NEST = 24
_MOST_CLUSTERS = 20
_MOST_SHARED = 4  # lines on columns that follow other facets too
_MOST_QUESTIONS = 7
_MOST_REMARKS = 4  # beyond those on columns that were set aside
_MOST_REASONS = 8
_TYPES = ("ordinal", "categorical", "continuous")  # how a note on a column's type starts
_OTHER_RUNGS = "For the answer with n facets, use finder.model_at(n) or --n-facets n."
_GLUE = "\N{NO-BREAK SPACE}"


def summarize(model: LatentTree) -> str:
    """Each facet, its clusters and what sets them apart, and how the columns were treated."""
    check_model(model)
    information = Information(model)
    table = tabulate_facets(information).query("n_clusters > 1")
    blocks = list(_facet_blocks(information, table)) if len(table) else [_no_facet(model)]
    if reason := model._fit_record.get("stopped_early"):
        caution = f"The search was cut short ({name_text(reason)}): this is its best model so far."
        blocks.insert(0, _wrap(caution))
    related = {column for columns in table["columns"] for column in columns}
    if unrelated := [column for column in information.schema.columns if column not in related]:
        blocks.append(_wrap(f"Unrelated to any facet: {names_text(unrelated, 24)}."))
    blocks += [_ladder(information), [*_treatment(information.schema), *_shapes(model)]]
    return "\n\n".join("\n".join(block) for block in blocks if block)


def _no_facet(model: LatentTree) -> list[str]:
    if model._finder_settings.get("n_clusters") == 1:
        return _wrap("One cluster, as was asked for: the model in which no columns are related.")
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
            yield list(_in_brief(information.model, table.iloc[position:]))
            return
        yield block


def _in_full(information: Information, facet: Hashable, figures: pd.Series) -> Iterator[str]:
    model, arrangement = information.model, arrange(information, facet)
    clusters = portray(facet, arrangement)
    yield from _wrap(
        f"{figures['n_clusters']} clusters by {figures['title']} "
        f"(explains {percent_text(figures['explained'])})",
        f"{name_text(facet)}: ",
    )
    kind = kind_sentence(arrangement, information.states[facet])
    certainty = f"Complete rows are placed with {min(figures['accuracy'], 0.99):.0%} certainty."
    # Certainty would mislead where the clusters themselves are in doubt.
    yield from _wrap(f"{kind} {_unbroken(certainty)}" if is_firm(model, facet) else kind, "  ")
    for sentence in [*cautions(model, facet, figures["kind"]), held_equal_sentence(arrangement)]:
        yield from _wrap(sentence, "  ")
    yield from _cluster_lines([clusters[i] for i in arrangement.order])
    yield from _column_lines(information.schema, arrangement.columns if figures["columns"] else [])
    yield from _shared_lines(shared_columns(model, arrangement.columns, facet), figures["columns"])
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


def _shared_lines(shared: dict[tuple, list[Hashable]], own: tuple) -> Iterator[str]:
    start = "  Shares   "
    for others, columns in list(shared.items())[:_MOST_SHARED]:
        which = "all of these" if len(columns) == len(own) > 1 else names_text(columns, 6)
        yield from _wrap(f"with {listed(list(map(name_text, others)))}: {which}", start)
        start = " " * len(start)
    if rest := dict.fromkeys(other for others in list(shared)[_MOST_SHARED:] for other in others):
        yield from _wrap(f"and others with {names_text(rest)}", start)


def _in_brief(model: LatentTree, table: pd.DataFrame) -> Iterator[str]:
    yield f"{counted(len(table), 'more facet')}; see interpret.describe_clusters(model, facet):"
    width = max(len("Facet"), *(len(name_text(facet)) for facet in table.index))
    yield f"  {'Facet':<{width}}  Clusters  Explains  By"
    figures = table[["n_clusters", "explained", "title", "kind"]]
    for facet, n_clusters, share, title, kind in figures.itertuples():
        start = f"  {name_text(facet):<{width}}  {n_clusters:8}  {percent_text(share):>8}  "
        remarks = [kind, *([] if is_firm(model, facet) else ["not firm"])]
        if is_at_the_limit(model, facet, kind):
            remarks.append("more clusters may fit")
        if others := sharers(model, facet):
            remarks.append(f"shares columns with {names_text(others, 3)}")
        yield from _wrap(f"{title} {_unbroken('(' + '; '.join(remarks) + ')')}", start)


def _ladder(information: Information) -> list[str]:
    branches = nest(information, _LINES_OF_NEST)
    if sum(len(branch.finest) for branch in branches) < 3:  # two parts make no hierarchy
        return _wrap(_OTHER_RUNGS) if len(information.model._nest) > 1 else []
    heading = (
        "How the facets nest. Columns that join further to the left are one facet in a coarser "
        'answer; a line, or a part between "|", is one in a finer answer. ' + _OTHER_RUNGS
    )
    return [*_wrap(heading), *dendrogram(branches, _WIDTH)]


def _shapes(model: LatentTree) -> list[str]:
    """Why the model has more parameters than a reader would count, if it has."""
    n_held = n_columns = 0
    for shape in (latent for latent, purpose in model._purposes.items() if purpose == SHAPE):
        (leaf,), n_parts = model.succ[shape], model.get_cardinality(shape)
        if isinstance(leaf, Pouch) and n_parts > 1 and model.pred[shape]:
            n_columns += len(leaf)
            n_held += model.get_cardinality(model._parent(shape)) * (n_parts - 1)
            n_held += Leaf(
                tuple(range(len(leaf))), 0, False, is_tied=model._is_tied(leaf)
            ).n_parameters(n_parts)
    if not n_columns:
        return []
    return _wrap(
        f"The shapes (skew, heaps, outliers) of {counted(n_columns, 'column')} take "
        f"{n_held:,} of the {count_parameters(model):,} parameters. "
        + _unbroken("For plain Gaussians, use shapes=False or --no-shapes.")
    )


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
