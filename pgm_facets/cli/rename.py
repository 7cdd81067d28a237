"""`pgm-facets rename`."""

import argparse
from collections.abc import Hashable
from pathlib import Path
from typing import TYPE_CHECKING

from pgm_facets.cli.console import say
from pgm_facets.cli.outputs import check_outputs, would_replace
from pgm_facets.cli.predict import inert
from pgm_facets.cli.reading import naming
from pgm_facets.readwrite.atomic import atomic_write

if TYPE_CHECKING:
    from pgm_facets.models.latent_tree import LatentTreeModel

SUMMARY = "Give facets and clusters your own names, for every later report and file."
USAGE = "MODEL [Y1=NAME Y1.C2=NAME ...] [--names FILE] --out MODEL | MODEL --list FILE"

_HEADINGS = ("facet", "cluster", "name")
#: A facet alone, or with one of its clusters.
Target = tuple[Hashable, ...]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL", help="a model file")
    parser.add_argument(
        "changes", nargs="*", metavar="OLD=NEW", help="such as Y1=Spending or 'Y1.C2=Big spenders'"
    )
    parser.add_argument(
        "--list",
        type=Path,
        metavar="FILE",
        help="write the facets and clusters to a .csv or .xlsx file, with a column for their names",
    )
    parser.add_argument("--names", type=Path, metavar="FILE", help="that file, filled in")
    parser.add_argument(
        "--out", type=Path, metavar="MODEL", help="the model file to write; it may be the same one"
    )


def run(arguments: argparse.Namespace) -> None:
    _check(arguments)
    from pgm_facets.models.latent_tree import LatentTreeModel

    model = LatentTreeModel.load(arguments.model)
    if arguments.list is not None:
        _write_list(model, arguments.list)
        say(f"Wrote {arguments.list}. Fill in its column name, and pass it as --names.")
        return
    targets, new = _targets(model), {}
    if arguments.names is not None:
        with naming(arguments.names):
            new = _read_list(arguments.names, targets)
    new |= dict(_read_change(change, targets) for change in arguments.changes)
    states: dict[Hashable, dict] = {}
    for (facet, *cluster), name in new.items():
        if cluster:
            states.setdefault(facet, {})[cluster[0]] = name
    names = {target[0]: name for target, name in new.items() if len(target) == 1}
    model.rename(states=states).rename(names).save(arguments.out)
    say(f"Wrote the model to {arguments.out}, with {len(new)} new name{'s' * (len(new) != 1)}.")


def _check(arguments: argparse.Namespace) -> None:
    has_names = bool(arguments.changes or arguments.names)
    if (arguments.list is None) != has_names or (arguments.out is None) == has_names:
        raise ValueError(
            "Give either new names and --out, as in Y1=Spending --out named.json, or --list FILE."
        )
    if has_names:
        check_outputs({"--out": arguments.out}, filter(None, [arguments.names]))
        return
    check_outputs({"--list": arguments.list}, [arguments.model])
    if arguments.list.suffix.lower() not in (".csv", ".xlsx"):
        raise ValueError(f"--list {arguments.list} must end in .csv or .xlsx.")
    if would_replace(arguments.list):
        raise FileExistsError(f"This would replace {arguments.list}, and any names in it.")


def _targets(model: "LatentTreeModel") -> dict[tuple[str, ...], Target]:
    """All that can be named, by its spelling."""
    states = model.states
    found = [(facet, *one) for facet in model.facets for one in ((), *zip(states[facet]))]
    return {tuple(map(str, target)): target for target in found}


def _read_change(change: str, targets: dict[tuple[str, ...], Target]) -> tuple[Target, str]:
    from pgm_facets.data.messages import quote_all

    starts = {".".join(spelling) + "=": target for spelling, target in targets.items()}
    start = max(filter(change.startswith, starts), key=len, default=change)
    if not (name := change.removeprefix(start).strip()):
        raise ValueError(
            f"{change!r} should be a facet or a cluster, then =, then its new name. The model has "
            f"{quote_all(start[:-1] for start in starts)}."
        )
    return starts[start], name


def _write_list(model: "LatentTreeModel", path: Path) -> None:
    import pandas as pd

    from pgm_facets import interpret
    from pgm_facets.display.sheets import write_sheets
    from pgm_facets.display.wording import percent_text

    records = []
    for facet, title in interpret.facet_table(model)["title"].items():
        records.append((str(facet), "", "", "", title))
        for cluster, row in interpret.describe_clusters(model, facet).iterrows():
            records.append(
                (str(facet), str(cluster), "", percent_text(row["size"]), row["description"])
            )
    table = pd.DataFrame(records, columns=[*_HEADINGS, "size", "about"])
    if path.suffix.lower() == ".xlsx":
        write_sheets({"Names": table}, path)
        return
    with atomic_write(path) as draft:  # Excel knows UTF-8 by its byte order mark
        table.map(inert).to_csv(draft, index=False, encoding="utf-8-sig", lineterminator="\n")


def _read_list(path: Path, targets: dict[tuple[str, ...], Target]) -> dict[Target, str]:
    """The rows that have a name. One without a cluster names the facet."""
    from pgm_facets.data.messages import collecting_warnings, quote_all
    from pgm_facets.data.values import fold
    from pgm_facets.readwrite.tables.options import Options
    from pgm_facets.readwrite.tables.reader import TableFile

    with collecting_warnings():  # they would be about the table as data
        file = TableFile(path, Options(header_row=0))
        grid = file.read(dict.fromkeys(file.source.names, "text"), number_rows=True).fillna("")
    known = targets | {tuple(map(inert, spelling)): target for spelling, target in targets.items()}
    places: list[int] = []
    named: dict[Target, str] = {}
    for number, *cells in grid.itertuples():
        if not places:
            if set(folded := list(map(fold, cells))) >= set(_HEADINGS):
                places = list(map(folded.index, _HEADINGS))
            continue
        facet, cluster, name = (cells[place].strip() for place in places)
        if not name:
            continue
        if (spelling := (facet, cluster) if cluster else (facet,)) not in known:
            raise ValueError(
                f"Row {number} names {'.'.join(spelling)!r}, which the model lacks. It has "
                f"{quote_all(map('.'.join, targets))}."
            )
        if named.setdefault(known[spelling], name) != name:
            raise ValueError(f"Row {number} gives {'.'.join(spelling)!r} a second name.")
    if not places:
        raise ValueError("It needs the columns facet, cluster and name. --list writes such a file.")
    if not named:
        raise ValueError("Its column name is empty. Fill in the names that are to change.")
    return named
