"""Models as BIF files, in the dialect of Poon's and Chen's programs; see docs/model-files.md."""

import json
import math
import re
from collections.abc import Hashable, Iterable, Iterator
from itertools import product

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.data.messages import quote, quote_all
from pgm_facets.factors.conditional_gaussian import ConditionalGaussianCPD
from pgm_facets.factors.pouch import Pouch, columns_of
from pgm_facets.factors.tabular import cpd_from_table, table_of
from pgm_facets.models.checks import check_table
from pgm_facets.models.network import AnyNetwork
from pgm_facets.models.tree import CPD, AnyTree, LatentTree
from pgm_facets.readwrite import annotations, json_values
from pgm_facets.readwrite.bif_syntax import Probability, Variable, parse

_UNQUOTABLE = re.compile('["\r\n\ud800-\udfff]')
_MAX_DEFAULTED = 2**24  # numbers that the `default` rows of one file may stand for
TREE_HEADER = 'network "LatentTreeModel"'
# Comments, since the authors' programs write those themselves, and never a `property`.
_MARK = "// pgm-facets"
_ANNOTATION = re.compile(rf"^{_MARK} ({'|'.join(annotations.EXTRAS)}): ([^\r\n]*+)", re.MULTILINE)


def dumps(model: LatentTree) -> str:
    """The model in the layout that pltm-east writes."""
    # A facet that has only shared columns is kept, and a comment says that it is latent.
    members = {facet for cross in model._crosses for facet in model._facets_of(cross)}
    if childless := [y for y in model._all_latents if not model.succ[y] and y not in members]:
        raise ValueError(
            f"BIF would read the latent {quote(childless[0])} as a column, since it has no "
            "children. Remove it with regularize, or save as .json."
        )
    states = {name: _quoted(own) for name, own in model.states.items()}
    names = [name for node in model for name in columns_of(node)]
    quoted = dict(zip(names, _quoted(names), strict=True))

    blocks = [TREE_HEADER + " {\n}"]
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
    for children, parents, _, line in probabilities:
        if len(parents) > 1:
            raise ValueError(
                f"line {line}: {quote(children[0])} has {len(parents)} parents; in a tree it has "
                "one. HybridBayesianNetwork.load reads any network."
            )
    cpds = _cpds(variables, probabilities)
    inner = {parent for block in probabilities for parent in block.parents}
    model = kind._from_cpds(cpds, [cpd.variable for cpd in cpds if cpd.variable in inner])
    _read_comments(text, model)
    return model


def loads_network(text: str, kind: type[AnyNetwork]) -> AnyNetwork:
    """The network that `text` describes. BIF marks no latents."""
    return kind._from_cpds({cpd.variable: cpd for cpd in _cpds(*parse(text))})


def _cpds(variables: list[Variable], probabilities: list[Probability]) -> list[CPD]:
    """The CPDs, in the order of the variables."""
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
    return list({cpd_of[name].variable: cpd_of[name] for name in declared}.values())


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
        n_rows = math.prod(len(states.get(parent, ())) for parent in block.parents)
        defaulted += row_length * n_rows
        if n_rows > _MAX_DEFAULTED:
            raise ValueError(f"line {block.line}: these parents have too many joint states.")
        if defaulted > _MAX_DEFAULTED:
            raise ValueError(
                f"line {block.line}: default rows are over the limit of {_MAX_DEFAULTED:,} numbers."
            )
        yield block


def _check_names(
    block: Probability, declared: dict[Hashable, list[str] | None], done: dict[Hashable, CPD]
) -> None:
    names = [*block.children, *block.parents]
    if unknown := [name for name in names if name not in declared]:
        fault = f"the variable {quote(unknown[0])} is not declared"
    elif repeated := [name for name in block.children if name in done]:
        fault = f"{quote(repeated[0])} has a second probability block"
    elif len(set(names)) < len(names):
        fault = "this block names a variable twice"
    elif len(block.children) > 1 and any(declared[name] for name in block.children):
        fault = "only continuous variables can share a block"
    elif not all(declared[name] for name in block.parents or names):
        fault = f"{quote(names[0])} needs a discrete parent"
    else:
        return
    raise ValueError(f"line {block.line}: {fault}.")


def _cpd(block: Probability, states: dict[Hashable, list[str]]) -> CPD:
    name, p = block.children[0], len(block.children)
    width = len(states[name]) if name in states else p + p * p
    rows = _read_rows(block, [states[parent] for parent in block.parents], width, name in states)
    try:
        if name in states:
            check_table(name, rows)
            return cpd_from_table(name, block.parents, rows, states)
        means, covariances = rows[:, :p], rows[:, p:].reshape(-1, p, p)
        pouch = Pouch(block.children)
        return ConditionalGaussianCPD(pouch, means, covariances, block.parents, states)
    except ValueError as error:
        raise ValueError(f"line {block.line}: {error}") from None


def _read_rows(
    block: Probability, parent_states: list[list[str]], width: int, is_discrete: bool
) -> Floats:
    """The block's numbers as [joint state of the parents (one for a root), width]."""
    wanted = dict.fromkeys(product(*parent_states))
    rows: dict[tuple[str, ...], list[float]] = {}
    default = None
    for kind, state, numbers, line in block.entries:
        size = width * len(wanted) if kind == "table" else width
        if kind == "table" and not is_discrete:
            raise ValueError(f"line {line}: a pouch needs a row for each state, not a table.")
        if kind == "row" and state not in wanted:
            whose = "the parent" if len(parent_states) < 2 else "the parents, in their order"
            raise ValueError(f"line {line}: {quote_all(state)} is not a state of {whose}.")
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
        what = f"row for {quote_all(lacking[0])}" if lacking[0] else "table"
        raise ValueError(f"line {block.line}: {quote(block.children[0])} has no {what}.")
    return np.array([rows.get(state, default) for state in wanted])
