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
from pgm_facets.models.tree import LatentTree
from pgm_facets.readwrite.json_values import located, name_from, plain

NOTES = "column_notes"
_LABELS, _TRAITS, _PURPOSES = "column_labels", "column_traits", "latent_purposes"
_SETTINGS = "finder_settings"
#: What version 1 of the JSON format has no place for.
EXTRAS = (_LABELS, _TRAITS, _PURPOSES, _SETTINGS)

_TRAIT_TYPES = get_type_hints(Traits)
#: Whether a value suits each of the settings.
_SETTING_CHECKS: dict[str, Callable[[Any], bool]] = {
    "n_facets": lambda value: type(value) is int and value >= 1,
    "max_clusters": lambda value: type(value) is int and value >= 2,
    "min_share": lambda value: type(value) in (int, float) and 0 <= value <= 0.5,
    "weight_type": WEIGHT_TYPES.__contains__,
}


def pairs_of(model: LatentTree, field: str, spell: Callable[[Hashable], Any] = plain) -> list:
    """One of the model's lists, with the names as `spell` writes them."""
    if field == _SETTINGS:
        return [list(pair) for pair in model._finder_settings.items()]
    if field == _TRAITS:
        records = {name: _record(traits) for name, traits in model._traits.items()}
        for name, record in records.items():
            with located(f"the traits of {quote(name)}"):
                _traits(record)  # what could not be read back is not written
        return [[spell(name), record] for name, record in records.items() if record]
    texts = {NOTES: model.column_notes, _LABELS: model.column_labels, _PURPOSES: model._purposes}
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
    states, latents = model.states, model.latents
    columns = {name for node in model for name in columns_of(node)}
    for i, pair in enumerate(pairs):
        with located(f"{field}[{i}]"):
            if field == _SETTINGS:
                model._finder_settings |= _setting(pair)
                continue
            kind, word = (dict, "an object") if field == _TRAITS else (str, "a text")
            if not (isinstance(pair, list) and len(pair) == 2 and isinstance(pair[1], kind)):
                raise ValueError(f"expected a name and {word}.")
            name = name_from(pair[0])
            value: Any = pair[1]
            if field == _TRAITS:
                model._traits[name] = _traits(value)
                if name in columns:
                    check_traits(name, model._traits[name], len(states.get(name, ())))
            elif field == _PURPOSES:
                if name not in latents:
                    raise ValueError(f"{quote(name)} is not a latent of the model.")
                check_purpose(model, name, value, len(states[name]))
                model._set_purposes({name: value})
            else:
                (model.column_notes if field == NOTES else model.column_labels)[name] = value


def _setting(pair: Any) -> dict[str, Any]:
    match pair:
        case [str(name), value] if name in _SETTING_CHECKS and _SETTING_CHECKS[name](value):
            return {name: value}
    raise ValueError(f"{quote(pair)} is no setting of FacetFinder.")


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
