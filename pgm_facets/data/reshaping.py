"""Repairs for questions that are not saved as one answer in one column.

Each takes the `names` of the columns to guess at, and the entries of those that a codebook types.
"""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from pgm_facets.data.cells import describe_cell, write_flags
from pgm_facets.data.choices import MAX_OPTIONS, blank_of_box, find_options, find_tick_boxes
from pgm_facets.data.codebook import RANKING, Entries
from pgm_facets.data.dummies import OTHER, find_dummies, name_levels
from pgm_facets.data.messages import abridge, name_columns, quote, quote_all, warn
from pgm_facets.data.recoding import recode, with_joined_options
from pgm_facets.data.repairs import Repairs
from pgm_facets.data.schema import Traits

RANKS_PULL_APART = (
    "One option ranks high only if others rank low, so even random rankings can form a facet."
)


def fill_tick_boxes(
    repairs: Repairs, names: Sequence[Hashable], told: Entries, labels: Mapping[Hashable, str]
) -> None:
    guessed = find_tick_boxes({name: repairs.column(name) for name in names}, labels)
    blanks: dict[Hashable, Any] = {
        name: blank_of_box(repairs.column(name), is_known=True) for name in told
    }
    if odd := [name for name, blank in blanks.items() if blank is None]:
        raise told[odd[0]].error("a tick box has blanks and one other value, which is not 0.")
    for name, blank in (guessed | blanks).items():
        repairs.add(name, "a tick box, where blank is not ticked", blank=blank)
    repairs.apply(guessed | blanks)
    if guessed:
        warn(
            f"A blank is taken to mean not ticked in {name_columns(guessed)}, since there is only "
            "one other value. If it means no answer, drop such columns."
        )


def split_options(repairs: Repairs, names: Sequence[Hashable], told: Entries) -> None:
    for name in [*names, *told]:
        found = find_options(repairs.column(name), is_known=name in told)
        if found is None:
            if name in told:
                raise told[name].error(
                    f"its cells are no lists of 2 to {MAX_OPTIONS} options between commas, "
                    "semicolons or bars."
                )
            continue
        is_ranking = told[name].type == RANKING if name in told else found.is_ranking
        contents = "a ranking" if is_ranking else "several choices"
        finding = f"Column {quote(name)} lists {contents} in a cell"
        if not repairs.as_survey and name not in told:
            also = "" if is_ranking else f", as does str.get_dummies({found.separator!r})"
            warn(f"{finding}. FacetFinder (the command `find`) splits it into its options{also}.")
            continue
        own = repairs.traits.get(name, Traits())
        if own.joins:
            joined = with_joined_options(repairs.column(name), found.separator, own.joins)
            found = find_options(joined, is_known=True) or found
        parts = {
            repairs.free_name(f"{name}: {option}"): Traits(
                missing_codes=own.missing_codes,
                joins=own.joins,
                option=(str(name), found.separator, option),
                ranking=tuple(found.options) if is_ranking else (),
            )
            for option in found.options
        }
        _add_parts(repairs, name, parts)
        repairs.add(name, f"split into {len(parts)} {'ranks' if is_ranking else 'options'}")
        if name not in told:
            meaning = f"1 is first. {RANKS_PULL_APART}" if is_ranking else "a blank is no answer."
            left_out = f" Too rare to model are {quote_all(found.rare)}." if found.rare else ""
            warn(
                f"{finding}, and is split into a column for each of {quote_all(found.options)}; "
                f"{meaning}{left_out} To keep it whole, list it in `categorical`."
            )


def fold_dummies(repairs: Repairs, names: Sequence[Hashable], told: Entries) -> None:
    sets = defaultdict(list)
    for name, entry in told.items():
        sets[entry.dummy_of].append(name)
    for title, dummies in sets.items():
        _check_dummies(repairs, dummies, told)
        _fold(repairs, dummies, title)
    guessed = find_dummies({name: repairs.column(name) for name in names})
    if guessed and not repairs.as_survey:
        warn(
            f"These are dummies: {abridge(map(quote_all, guessed), '; ')}. Each set may form a "
            "facet of its own. Pass the column that it was made from, or use FacetFinder (the "
            "command `find`), which folds it back."
        )
    elif guessed:
        folds = [f"{quote_all(own)} into {quote(_fold(repairs, own))}" for own in guessed]
        warn(
            f"Dummies are folded back into one column: {abridge(folds, '; ')}. To keep them apart, "
            "give them the type categorical in a `codebook`."
        )


def _check_dummies(repairs: Repairs, names: list[Hashable], told: Entries) -> None:
    n_set = np.zeros(len(repairs.column(names[0])))
    for name in names:
        column, flags = repairs.column(name), np.empty(len(n_set))
        if len(unread := write_flags(column, flags)):
            raise told[name].error(f"{describe_cell(column, unread[0])}, but a dummy is 0 or 1.")
        n_set += flags == 1
        if n_set.max() > 1:
            cell = describe_cell(column, int(n_set.argmax()))
            raise told[name].error(f"{cell}, where another dummy of its set is 1 too.")


def _fold(repairs: Repairs, names: list[Hashable], title: str = "") -> str:
    """Add the column that some dummies stand for, and return its name."""
    usual_title, levels = name_levels(names)
    title = repairs.free_name(title or usual_title)
    codes = (code for name in names for code in repairs.traits.get(name, Traits()).missing_codes)
    dummies = (*levels.items(), (None, OTHER))
    _add_parts(
        repairs,
        names[0],
        {title: Traits(dummies=dummies, missing_codes=tuple(dict.fromkeys(codes)))},
    )
    for name in names:
        repairs.parts.setdefault(name, [])
        repairs.add(name, f"a dummy, folded into {quote(title)}")
    return title


def _add_parts(repairs: Repairs, source: Hashable, parts: dict[Any, Traits]) -> None:
    repairs.frame, repairs.parts[source] = recode(repairs.frame, parts), list(parts)
    repairs.traits |= parts
