"""A table of clusters as an SPSS file: codes with value labels, under names that SPSS allows."""

import os
import re
from collections.abc import Hashable, Iterable, Mapping
from pathlib import Path
from types import ModuleType

import numpy as np
import pandas as pd

from pgm_facets.data.messages import quote, warn
from pgm_facets.display.facets import facet_table
from pgm_facets.models.tree import LatentTree
from pgm_facets.readwrite.atomic import atomic_write, check_writable
from pgm_facets.readwrite.tables.source import import_extra

# SPSS's limits, in bytes.
_LONGEST_NAME, _LONGEST_LABEL, _LONGEST_VALUE_LABEL = 64, 255, 120
_RESERVED = {"all", "and", "by", "eq", "ge", "gt", "le", "lt", "ne", "not", "or", "to", "with"}
_PLAIN_NUMBER = r"-?(0|[1-9]\d{0,14})(\.\d{0,8}[1-9])?"  # so neither 007 nor a 20-digit ID


def check_spss_path(path: str | os.PathLike[str]) -> None:
    """Raise what `write_spss` would, before any long work is done."""
    if Path(path).suffix.lower() != ".sav":
        raise ValueError(f"Cannot write {path}: an SPSS file's name must end in .sav.")
    _pyreadstat()
    check_writable(path)


def facet_labels(model: LatentTree) -> dict[Hashable, str]:
    """What each facet is about."""
    return {facet: f"{facet}: {title}" for facet, title in facet_table(model)["title"].items()}


def write_spss(
    table: pd.DataFrame, path: str | os.PathLike[str], labels: Mapping[Hashable, str]
) -> None:
    """Categories become 1, 2, ... with value labels. A name that must change becomes the label."""
    columns, texts, value_labels, measures, formats = {}, {}, {}, {}, {}
    for name, (given, column) in zip(_names(table.columns), table.items(), strict=True):
        text = labels.get(given, "" if str(given) == name else str(given))
        texts[name], measures[name] = _cut(text, _LONGEST_LABEL), "nominal"
        if isinstance(column.dtype, pd.CategoricalDtype):
            columns[name] = np.where(column.isna(), np.nan, column.cat.codes + 1.0)
            words = (_cut(str(word), _LONGEST_VALUE_LABEL) for word in column.cat.categories)
            value_labels[name] = dict(enumerate(words, start=1))
        elif _holds_numbers(column):
            columns[name] = pd.to_numeric(column.replace("", None)).to_numpy(float, na_value=np.nan)
            measures[name] = "scale"
        else:
            columns[name] = _texts(column).to_numpy(object)
            continue
        formats[name] = "F10.4" if np.nan_to_num(columns[name] % 1).any() else "F16.0"
    with atomic_write(path) as draft:
        _pyreadstat().write_sav(
            pd.DataFrame(columns),
            str(draft),
            column_labels=texts,
            variable_value_labels=value_labels,
            variable_measure=measures,
            variable_format=formats,
        )


def _pyreadstat() -> ModuleType:
    return import_extra("pyreadstat", "spss", "Writing an SPSS file")


def _texts(column: pd.Series) -> pd.Series:
    return column.astype(object).where(column.notna(), "").map(str)


def _holds_numbers(column: pd.Series) -> bool:
    """Also as text, if nothing is lost: an ID must be a number to match a numeric one in SPSS."""
    if column.dtype.kind in "bf":
        return True
    texts = _texts(column)
    return bool(texts[texts != ""].str.fullmatch(_PLAIN_NUMBER).all())


def _names(given: Iterable[Hashable]) -> list[str]:
    """A name starts with a letter, has no spaces or signs, and differs from others in any case."""
    names: dict[str, str] = {}
    for each in given:
        stem = re.sub(r"[^\w.]+", "_", str(each)).strip("_.")
        stem = stem if stem[:1].isalpha() and stem.lower() not in _RESERVED else f"v_{stem or 0}"
        name = stem = stem.encode()[: _LONGEST_NAME - 6].decode(errors="ignore").rstrip("_.")
        number = 1
        while name.lower() in names:
            name = f"{stem}_{(number := number + 1)}"
        names[name.lower()] = name
    return list(names.values())


def _cut(text: str, most: int) -> str:
    encoded = text.encode(errors="backslashreplace")
    if len(encoded) > most:
        warn(f"The label {quote(text)} is cut to the {most} bytes that SPSS allows.")
    return encoded[:most].decode(errors="ignore")
