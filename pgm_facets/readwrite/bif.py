"""Models as BIF files, in the dialect of Poon's and Chen's programs; see docs/model-files.md."""

import json
import re
from collections.abc import Hashable, Iterable, Iterator

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.data.messages import quote
from pgm_facets.factors.conditional_gaussian import ConditionalGaussianCPD
from pgm_facets.factors.pouch import Pouch, columns_of
from pgm_facets.factors.tabular import table_of, tabular_cpd
from pgm_facets.models.checks import check_table
from pgm_facets.models.tree import CPD, AnyTree, LatentTree
from pgm_facets.readwrite import annotations, json_values
from pgm_facets.readwrite.bif_syntax import Probability, parse

_UNQUOTABLE = re.compile('["\r\n\ud800-\udfff]')
_MAX_DEFAULTED = 2**24  # numbers that the `default` rows of one file may stand for
# Comments, since the authors' programs write those themselves, and never a `property`.
_MARK = "// pgm-facets"
_ANNOTATION = re.compile(rf"^{_MARK} ({'|'.join(annotations.EXTRAS)}): ([^\r\n]*+)", re.MULTILINE)


def dumps(model: LatentTree) -> str:
    """The model in the layout that pltm-east writes."""
    if childless := [latent for latent in model._all_latents if not model.succ[latent]]:
        raise ValueError(
            f"BIF would read the latent {quote(childless[0])} as a column, since it has no "
            "children. Remove it with regularize, or save as .json."
        )
    states = {name: _quoted(own) for name, own in model.states.items()}
    names = [name for node in model for name in columns_of(node)]
    quoted = dict(zip(names, _quoted(names), strict=True))

    blocks = ['network "LatentTreeModel" {\n}']
    for name in names:
        own = states.get(name)
        kind = f"discrete[{len(own)}] {{ {' '.join(own)} }}" if own else "continuous"
        blocks.append(f"variable {quoted[name]} {{\n\ttype {kind};\n}}")
    for node in model:
        head, parent = ", ".join(quoted[name] for name in columns_of(node)), model._parent(node)
        labels = ["table"]
        if parent is not None:
            head, labels = f"{head} | {quoted[parent]}", [f"({state})" for state in states[parent]]
        rows = zip(labels, _rows(model.get_cpds(node)).tolist(), strict=True)
        body = "".join(f"\t{label} {' '.join(map(_java_number, row))};\n" for label, row in rows)
        blocks.append(f"probability ({head}) {{\n{body}}}")
    return _comments(model) + "\n\n".join(blocks) + "\n"


def _comments(model: LatentTree) -> str:
    """What BIF has no place for. It stands first, where a file that is cut short still has it."""
    return "".join(
        f"{_MARK} {field}: {json.dumps(pairs)}\n"
        for field in annotations.EXTRAS
        if (pairs := annotations.pairs_of(model, field, spell=str))
    )


def _quoted(names: Iterable[Hashable]) -> list[str]:
    texts: dict[str, None] = {}
    for text in map(str, names):
        if _UNQUOTABLE.search(text) or text in texts:
            fault = "stand for two names" if text in texts else "hold a quote or a line break"
            raise ValueError(f"in BIF, {quote(text)} cannot {fault}. Rename it, or save as .json.")
        texts[text] = None
    return [f'"{text}"' for text in texts]


def _rows(cpd: CPD) -> Floats:
    """A row for each state of the parent. A pouch's has its mean, then its covariance by rows."""
    if isinstance(cpd, ConditionalGaussianCPD):
        return np.hstack([cpd.means, cpd.covariances.reshape(len(cpd.means), -1)])
    return table_of(cpd)


def _java_number(number: float) -> str:
    """Spelled as Java does, since that is all that the authors' readers are known to take."""
    if number == 0 or 1e-3 <= abs(number) < 1e7:
        return repr(number)
    digits, exponent = np.format_float_scientific(number, trim="0").split("e")
    return f"{digits}E{int(exponent)}"


def loads(text: str, kind: type[AnyTree]) -> AnyTree:
    """The model that `text` describes. Its latents are the variables that have children."""
    variables, probabilities = parse(text)
    declared: dict[Hashable, list[str] | None] = {}
    for name, own, line in variables:
        if name in declared:
            raise ValueError(f"line {line}: the variable {quote(name)} is declared twice.")
        declared[name] = own
    states = {name: own for name, own in declared.items() if own}

    cpd_of: dict[Hashable, CPD] = {}
    for block in _within_limit(probabilities, states):
        _check_names(block, declared, cpd_of)
        cpd_of |= dict.fromkeys(block.children, _cpd(block, states))
    for name, _, line in variables:
        if name not in cpd_of:
            raise ValueError(
                f"line {line}: {quote(name)} has no probability block. The file may be cut short."
            )
    cpds = {cpd_of[name].variable: cpd_of[name] for name in declared}
    parents = {block.parent for block in probabilities}
    model = kind._from_cpds(list(cpds.values()), [name for name in declared if name in parents])
    _read_comments(text, model)
    return model


def _read_comments(text: str, model: LatentTree) -> None:
    line, position = 1, 0
    for match in _ANNOTATION.finditer(text):
        line, position = line + text.count("\n", position, match.start()), match.start()
        field, value = match.groups()
        with json_values.located(f"the comment in line {line}"):
            pairs = json_values.list_in({field: json_values.parse(value)}, field)
            annotations.annotate(model, field, pairs)


def _within_limit(
    blocks: list[Probability], states: dict[Hashable, list[str]]
) -> Iterator[Probability]:
    """A `default` row is repeated for every state, so a small file could fill the memory."""
    defaulted = 0
    for block in blocks:
        row_length = sum(len(entry.numbers) for entry in block.entries if entry.kind == "default")
        defaulted += row_length * len(states.get(block.parent, ()))
        if defaulted > _MAX_DEFAULTED:
            raise ValueError(
                f"line {block.line}: default rows are over the limit of {_MAX_DEFAULTED:,} numbers."
            )
        yield block


def _check_names(
    block: Probability, declared: dict[Hashable, list[str] | None], done: dict[Hashable, CPD]
) -> None:
    names = block.children if block.parent is None else [*block.children, block.parent]
    if unknown := [name for name in names if name not in declared]:
        fault = f"the variable {quote(unknown[0])} is not declared"
    elif repeated := [name for name in block.children if name in done]:
        fault = f"{quote(repeated[0])} has a second probability block"
    elif len(set(names)) < len(names):
        fault = "this block names a variable twice"
    elif len(block.children) > 1 and any(declared[name] for name in block.children):
        fault = "only continuous variables can share a block"
    elif not declared[names[-1]]:
        fault = f"{quote(names[0])} needs a discrete parent"
    else:
        return
    raise ValueError(f"line {block.line}: {fault}.")


def _cpd(block: Probability, states: dict[Hashable, list[str]]) -> CPD:
    name, p = block.children[0], len(block.children)
    width = len(states[name]) if name in states else p + p * p
    rows = _read_rows(block, states.get(block.parent), width, is_discrete=name in states)
    try:
        if name in states:
            check_table(name, rows)
            return tabular_cpd(name, block.parent, rows, states)
        means, covariances = rows[:, :p], rows[:, p:].reshape(-1, p, p)
        pouch = Pouch(block.children)
        return ConditionalGaussianCPD(pouch, means, covariances, [block.parent], states)
    except ValueError as error:
        raise ValueError(f"line {block.line}: {error}") from None


def _read_rows(
    block: Probability, parent_states: list[str] | None, width: int, is_discrete: bool
) -> Floats:
    """The block's numbers as [parent's k (1 for the root), width]."""
    wanted: dict[str | None, None] = dict.fromkeys(parent_states) if parent_states else {None: None}
    rows: dict[str | None, list[float]] = {}
    default = None
    for kind, state, numbers, line in block.entries:
        size = width * len(wanted) if kind == "table" else width
        if kind == "table" and not is_discrete:
            raise ValueError(f"line {line}: a pouch needs a row for each state, not a table.")
        if kind == "row" and state not in wanted:
            raise ValueError(f"line {line}: {quote(state)} is not a state of the parent.")
        if len(numbers) != size:
            raise ValueError(f"line {line}: expected {size} numbers, but found {len(numbers)}.")
        if {"table": rows, "row": state in rows, "default": default}[kind]:
            raise ValueError(f"line {line}: this {kind} repeats what was given before.")
        if kind == "table":  # flat, with the child's state varying slowest
            rows = {state: numbers[i :: len(wanted)] for i, state in enumerate(wanted)}
        elif kind == "row":
            rows[state] = numbers
        else:
            default = numbers
    if default is None and (lacking := [state for state in wanted if state not in rows]):
        what = "table" if lacking[0] is None else f"row for {quote(lacking[0])}"
        raise ValueError(f"line {block.line}: {quote(block.children[0])} has no {what}.")
    return np.array([rows.get(state, default) for state in wanted])
