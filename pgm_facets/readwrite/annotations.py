"""What a model knows beyond its CPDs, as lists of [name, value] pairs for its files."""

from collections.abc import Callable, Hashable
from dataclasses import asdict
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from pgm_facets.data.messages import quote
from pgm_facets.data.schema import Traits
from pgm_facets.data.weights import WEIGHT_TYPES
from pgm_facets.factors.pouch import columns_of
from pgm_facets.models.checks import check_purpose, check_traits
from pgm_facets.models.directed_model import DirectedModel
from pgm_facets.models.graph import Verdict
from pgm_facets.models.tree import LatentTree
from pgm_facets.readwrite.json_values import check_fields, located, name_from, plain

NOTES = "column_notes"
_LABELS, _TRAITS, _PURPOSES = "column_labels", "column_traits", "latent_purposes"
_SETTINGS, _FIT = "finder_settings", "fit_record"
_VERDICTS, _NEST = "facet_verdicts", "column_nest"
COLUMN_FIELDS = (NOTES, _LABELS, _TRAITS)
#: The lists that each version of the JSON format has.
FIELDS: dict[int, tuple[str, ...]] = {
    1: (NOTES,),
    2: (NOTES, _LABELS, _TRAITS, _PURPOSES, _SETTINGS),
    3: (NOTES, _LABELS, _TRAITS, _PURPOSES, _SETTINGS, _FIT, _VERDICTS, _NEST),
}
#: A BIF file holds these in comments: the latents that it would take for columns, and what version
#: 1 has no place for.
_CHILDLESS = "childless_latents"
EXTRAS = (_CHILDLESS, *FIELDS[max(FIELDS)][1:])
#: The traits, purposes and settings that a reader of version 2 knows.
_WORDS_OF_VERSION_2 = {
    *("n_levels", "is_ordinal", "is_whole", "lowest", "highest", "finest_spread", "missing_codes"),
    *("wild_below", "wild_above", "unit", "blank", "option", "group", "shape", "unrelated"),
    *("n_facets", "max_clusters", "min_share", "weight_type"),
}

_TRAIT_TYPES = get_type_hints(Traits)
#: For the lists that hold a dict of the model: its attribute, and whether a value suits each key.
_Checks = dict[str, Callable[[Any], bool]]
_SETTING_CHECKS: _Checks = {
    "n_facets": lambda value: type(value) is int and value >= 1,
    "max_clusters": lambda value: type(value) is int and value >= 2,
    "n_clusters": lambda value: type(value) is int and value >= 1,
    "group_clusters": lambda value: (
        type(value) is list and all(type(k) is int and k > 1 for k in value)
    ),
    "shapes": lambda value: value is False,
    "min_share": lambda value: type(value) in (int, float) and 0 <= value <= 0.5,
    "weight_type": WEIGHT_TYPES.__contains__,
}
_FIT_CHECKS: _Checks = {
    "weight_type": WEIGHT_TYPES.__contains__,
    "covariance_bound": lambda value: value == "published",
    "rows": lambda value: type(value) is str,
    "stopped_early": lambda value: type(value) is str,
}
_DICTS = {_SETTINGS: ("_finder_settings", _SETTING_CHECKS), _FIT: ("_fit_record", _FIT_CHECKS)}


def oldest_version(model: LatentTree) -> int:
    """The oldest version of the JSON format that has a place for all these lists hold."""
    words = {*model._finder_settings, *model._purposes.values()}
    words.update(name for traits in model._traits.values() for name in _record(traits))
    used = {field for field in FIELDS[max(FIELDS)] if pairs_of(model, field)}
    least = 1 if words <= _WORDS_OF_VERSION_2 else 3
    return max(least, min(version for version in FIELDS if used.issubset(FIELDS[version])))


def pairs_of(model: LatentTree, field: str, spell: Callable[[Hashable], Any] = plain) -> list:
    """One of the model's lists, with the names as `spell` writes them."""
    if field in _DICTS:
        return [list(pair) for pair in getattr(model, _DICTS[field][0]).items()]
    if field == _CHILDLESS:
        return [spell(latent) for latent in model._all_latents if not model.succ[latent]]
    if field == _NEST:
        return [[spell(column) for column in group] for group in model._nest]
    if field == _VERDICTS:
        return [
            [spell(facet), {name: _to_json(value) for name, value in verdict._asdict().items()}]
            for facet, verdict in model._verdicts.items()
        ]
    if field == _PURPOSES:
        return [[spell(latent), purpose] for latent, purpose in model._purposes.items()]
    return column_pairs(model, field, spell)


def column_pairs(model: DirectedModel, field: str, spell: Callable = plain) -> list:
    """One of the `COLUMN_FIELDS`, which a network has too."""
    if field == _TRAITS:
        records = {name: _record(traits) for name, traits in model._traits.items()}
        for name, record in records.items():
            with located(f"the traits of {quote(name)}"):
                _traits(record)  # what could not be read back is not written
        return [[spell(name), record] for name, record in records.items() if record]
    texts = {NOTES: model.column_notes, _LABELS: model.column_labels}
    return [[spell(name), str(text)] for name, text in texts[field].items()]


def _record(traits: Traits) -> dict[str, Any]:
    """Only what differs from the default, so that a new trait changes no other model's file."""
    usual = asdict(Traits())
    return {name: _to_json(value) for name, value in asdict(traits).items() if value != usual[name]}


def _to_json(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_to_json(part) for part in value]
    return None if value is None else plain(value)


def annotate(model: LatentTree, field: str, pairs: list) -> None:
    """The inverse of `pairs_of`: check a list from a file, and put it into the model."""
    if field in COLUMN_FIELDS:
        return annotate_columns(model, field, pairs)
    states, latents = model.states, model.latents
    columns = {name for node in model for name in columns_of(node)}
    for i, pair in enumerate(pairs):
        with located(f"{field}[{i}]"):
            if field in _DICTS:
                attribute, checks = _DICTS[field]
                getattr(model, attribute).update(_setting(pair, checks))
                continue
            if field == _CHILDLESS:
                if (name := name_from(pair)) not in states:
                    raise ValueError(f"{quote(name)} is not a discrete variable of the model.")
                model.latents = {*model.latents, name}
                continue
            if field == _NEST:
                model._nest += (_group(pair, columns - latents, model._nest),)
                continue
            name, value = _pair(pair, field)
            if field == _PURPOSES:
                if name not in latents:
                    raise ValueError(f"{quote(name)} is not a latent of the model.")
                check_purpose(model, name, value, len(states[name]))
                model._set_purposes({name: value})
            else:
                if name not in model.facets:
                    raise ValueError(f"{quote(name)} is not a facet of the model.")
                model._verdicts[name] = _verdict(value)


def annotate_columns(model: DirectedModel, field: str, pairs: list) -> None:
    """The inverse of `column_pairs`."""
    states, columns = model.states, {name for node in model for name in columns_of(node)}
    for i, pair in enumerate(pairs):
        with located(f"{field}[{i}]"):
            name, value = _pair(pair, field)
            if field != _TRAITS:
                (model.column_notes if field == NOTES else model.column_labels)[name] = value
                continue
            model._traits[name] = _traits(value)
            if name in columns:
                check_traits(name, model._traits[name], len(states.get(name, ())))


def _pair(pair: Any, field: str) -> tuple[Hashable, Any]:
    kind, word = (dict, "an object") if field in (_TRAITS, _VERDICTS) else (str, "a text")
    if not (isinstance(pair, list) and len(pair) == 2 and isinstance(pair[1], kind)):
        raise ValueError(f"expected a name and {word}.")
    return name_from(pair[0]), pair[1]


def _setting(pair: Any, checks: _Checks) -> dict[str, Any]:
    match pair:
        case [str(name), value] if name in checks and checks[name](value):
            return {name: value}
    raise ValueError(f"{quote(pair)} is no setting that this release knows.")


def _verdict(record: dict[str, Any]) -> Verdict:
    check_fields(record, Verdict._fields)
    verdict = Verdict(**record)
    if type(verdict.is_gradient) is not bool:
        raise ValueError('"is_gradient" must be true or false.')
    firmness = verdict.firmness
    if firmness is not None and not (type(firmness) in (int, float) and -1 <= firmness <= 1):
        raise ValueError('"firmness" must be null or a number from -1 to 1.')
    return verdict


def _group(names: Any, columns: set[Hashable], broader: tuple[tuple, ...]) -> tuple[Hashable, ...]:
    """One set of columns of the nest, which comes after the `broader` ones."""
    if not (isinstance(names, list) and names):
        raise ValueError("expected a list of columns.")
    group = tuple(map(name_from, names))
    if unknown := [name for name in group if name not in columns]:
        raise ValueError(f"{quote(unknown[0])} is not a column of the model.")
    own = set(group)
    if not all(own.isdisjoint(other) or own.issubset(other) for other in broader):
        raise ValueError("these columns must lie inside each earlier set, or outside it.")
    return group


def _traits(record: dict[str, Any]) -> Traits:
    values = {name: _from_json(value) for name, value in record.items()}
    for name, value in values.items():
        if name not in _TRAIT_TYPES:
            raise ValueError(f"the trait {quote(name)} is unknown.")
        if not _is_of_type(value, _TRAIT_TYPES[name]):
            raise ValueError(f'"{name}" cannot be {quote(record[name])}.')
    return Traits(**values)


def _from_json(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_from_json, value))
    return None if value is None else name_from(value)


def _is_of_type(value: Any, hint: Any) -> bool:
    """Whether a value from JSON suits a field's annotation."""
    origin, parts = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        return any(_is_of_type(value, part) for part in parts)
    if origin is Literal:
        return value in parts
    if origin is tuple and isinstance(value, tuple):
        parts = parts[:1] * len(value) if ... in parts else parts
        return len(parts) == len(value) and all(map(_is_of_type, value, parts))
    if hint is float and type(value) is int:
        return abs(value) < 2**1023  # within a float's range
    if hint is int:
        return type(value) is int  # not a boolean
    return hint is Any or isinstance(value, origin or hint)
