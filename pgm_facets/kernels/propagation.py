"""Hugin propagation on a block of rows: collect to the root, then distribute.

A clique is a latent with its parent, or a leaf with its latent. Evidence is summed as logarithms
and exponentiated only after its largest value (the *peak*) is subtracted, so nothing underflows.
"""

import math
from typing import NamedTuple

from .compiler import inner_loop, subroutine
from .lanes import ROW_LANES, exp, fill, load, log, maximum, store, total
from .layout import (
    FEATURES,
    HAS_MISSING,
    KIND,
    LATENT,
    LOG_ZERO,
    MESSAGE,
    N_CHILDREN,
    N_FEATURES,
    PARAMETERS,
    PARENT,
    POUCH,
    SIZE,
    SOURCE,
    STATES,
    Workspace,
)
from .leaves import add_leaf_counts, expand_features, set_coefficients
from .missing import correct_for_missing
from .products import Floats, Ints, add_inner_products, combine, copy_band, fill_band

#: A table with a probability below this can rule out the state with the peak, and then evidence far
#: below the peak matters. Messages through such a table are computed wholly in logarithms.
_NEARLY_ZERO = 1e-40


class Rows(NamedTuple):
    """The data of one pass. Rows are padded with weight 0 to a multiple of `ROW_PADDING`."""

    cells: Floats  # [column, row] standardised values or category numbers; NaN if missing
    weights: Floats  # [1, row]
    evidence: Floats  # [state, row] log-likelihoods of latents' states, from outside the tree


class Record(NamedTuple):
    """Where a pass writes its per-row results; an empty array is not written."""

    inside: Floats  # [state, row] log P(evidence below | state); inside[0] is log P(row)
    log_posterior: Floats  # [state, row]
    log_message: Floats  # [parent's state, row] log P(evidence below | parent's state)


@inner_loop
def _needs_logs(work: Workspace, node: int, parameters: Floats) -> bool:
    nodes = work.nodes
    first, n_entries = nodes[node, PARAMETERS], nodes[node, SIZE] * nodes[nodes[node, PARENT], SIZE]
    smallest = 1.0
    for entry in range(first, first + n_entries):
        smallest = min(smallest, parameters[entry])
    return smallest < _NEARLY_ZERO


@inner_loop
def _log_entry(parameters: Floats, entry: int) -> float:
    return math.log(parameters[entry]) if parameters[entry] > 0 else LOG_ZERO


@inner_loop
def _collect(work: Workspace, node: int, parameters: Floats, n_rows: int) -> None:
    """Send a latent's message to its parent."""
    nodes, inside, belief, message = work.nodes, work.inside, work.belief, work.message
    own, k, table = nodes[node, STATES], nodes[node, SIZE], nodes[node, PARAMETERS]
    above, k_above = nodes[nodes[node, PARENT], STATES], nodes[nodes[node, PARENT], SIZE]
    sent = nodes[node, MESSAGE]
    if _needs_logs(work, node, parameters):  # sum in the log domain, and keep the log message
        for p in range(k_above):
            for i in range(0, n_rows, ROW_LANES):
                peak, mass = fill(-math.inf), fill(0.0)
                for s in range(k):
                    term = load(inside, own + s, i) + _log_entry(parameters, table + p * k + s)
                    higher = maximum(peak, term)
                    peak, mass = higher, mass * exp(peak - higher) + exp(term - higher)
                store(message, sent + p, i, peak + log(mass))
                store(inside, above + p, i, load(inside, above + p, i) + load(message, sent + p, i))
        return
    for i in range(0, n_rows, ROW_LANES):
        peak = load(inside, own, i)
        for s in range(own + 1, own + k):
            peak = maximum(peak, load(inside, s, i))
        store(work.peak, node, i, peak)
        for s in range(own, own + k):
            store(belief, s, i, exp(load(inside, s, i) - peak))
    combine(message, (sent, k_above), parameters, (table, k, 1), belief, (own, k), n_rows, False)
    for p in range(k_above):
        for i in range(0, n_rows, ROW_LANES):
            log_message = log(load(message, sent + p, i)) + load(work.peak, node, i)
            store(inside, above + p, i, load(inside, above + p, i) + log_message)


@inner_loop
def _distribute(
    work: Workspace,
    node: int,
    parameters: Floats,
    counts: Floats,
    record: Record,
    start: int,
    n_rows: int,
) -> None:
    """Find a latent's posterior from its parent's, and add the expected counts of the pair.

    As in Hugin, the parent's posterior is first divided by the message that this latent sent up.
    """
    nodes, belief, message, outside = work.nodes, work.belief, work.message, work.outside
    own, k, table = nodes[node, STATES], nodes[node, SIZE], nodes[node, PARAMETERS]
    above, k_above = nodes[nodes[node, PARENT], STATES], nodes[nodes[node, PARENT], SIZE]
    sent = nodes[node, MESSAGE]
    if _needs_logs(work, node, parameters):
        fill_band(belief, (own, k), 0.0, n_rows)
        for entry in range(k_above * k):
            p, s, log_entry = entry // k, own + entry % k, _log_entry(parameters, table + entry)
            for i in range(0, n_rows, ROW_LANES):
                share = exp(load(work.inside, s, i) + log_entry - load(message, sent + p, i))
                joint = share * load(belief, above + p, i)
                store(belief, s, i, load(belief, s, i) + joint)
                counts[table + entry] += total(joint)
        for s in range(own, own + k if len(record.log_posterior) else own):
            for i in range(0, n_rows, ROW_LANES):
                store(record.log_posterior, s, start + i, log(load(belief, s, i)))
        if len(record.log_message):
            copy_band(record.log_message, sent, start, message, (sent, k_above), 0, n_rows)
        return
    for p in range(k_above):
        for i in range(0, n_rows, ROW_LANES):
            sum_below = load(message, sent + p, i)
            if len(record.log_message):
                log_message = log(sum_below) + load(work.peak, node, i)
                store(record.log_message, sent + p, start + i, log_message)
            store(message, sent + p, i, load(belief, above + p, i) / sum_below)
    # The counts still lack the table as a factor: `sweep_rows` applies it once, at the end.
    add_inner_products(counts, (table, k, 1), message, (sent, k_above), belief, (own, k), n_rows)
    if not (nodes[node, N_CHILDREN] or len(record.log_posterior)):
        return  # nothing hangs below it, as at the edge of a submodel: its posterior is not needed
    combine(outside, (0, k), parameters, (table, 1, k), message, (sent, k_above), n_rows, False)
    for s in range(k):
        for i in range(0, n_rows, ROW_LANES):
            store(belief, own + s, i, load(belief, own + s, i) * load(outside, s, i))
            if len(record.log_posterior):
                below = load(work.inside, own + s, i) - load(work.peak, node, i)
                store(record.log_posterior, own + s, start + i, below + log(load(outside, s, i)))


@inner_loop
def _has_partial_rows(nodes: Ints, node: int) -> bool:
    return nodes[node, KIND] == POUCH and nodes[node, HAS_MISSING] == 1 and nodes[node, SIZE] > 1


@subroutine
def sweep_rows(
    work: Workspace,
    parameters: Floats,
    rows: Rows,
    hint: Floats,
    counts: Floats,
    record: Record,
    expanded: bool,
) -> float:
    """The E-step: write the expected `counts`, and return the weighted log-likelihood.

    `hint[state, row]`, unless empty, is added to the root's log-evidence. `expanded` says that this
    workspace has seen these rows before, so it may still hold their features. Recorded posteriors
    are multiplied by the rows' weights.
    """
    nodes, inside, belief = work.nodes, work.inside, work.belief
    n_padded, stride = rows.weights.shape[1], work.coefficients.shape[1]
    coefficients, sums = work.coefficients.reshape(-1), work.sums.reshape(-1)
    all_kept = len(work.features) * work.block_rows >= n_padded
    set_coefficients(work, parameters)
    for entry in range(len(counts)):
        counts[entry] = 0.0
    weighted = fill(0.0)
    for start in range(0, n_padded, work.block_rows):
        n_rows = min(work.block_rows, n_padded - start)
        features = work.features[start // work.block_rows if all_kept else 0]
        if not (all_kept and expanded):
            expand_features(nodes, work.columns, rows.cells, start, n_rows, features)

        for node in range(len(nodes)):  # enter the evidence
            if nodes[node, KIND] == LATENT:
                states = (nodes[node, STATES], nodes[node, SIZE])
                band = (nodes[node, FEATURES], nodes[node, N_FEATURES])
                is_given = nodes[node, SOURCE] >= 0
                if is_given:
                    given = (nodes[node, SOURCE], states[1])
                    copy_band(inside, states[0], 0, rows.evidence, given, start, n_rows)
                if band[1] or not is_given:
                    at = (band[0] * stride, 1, stride)
                    combine(inside, states, coefficients, at, features, band, n_rows, is_given)
            elif _has_partial_rows(nodes, node):
                correct_for_missing(work, node, rows.cells, start, n_rows, False)
        for s in range(len(hint)):
            for i in range(0, n_rows, ROW_LANES):
                store(inside, 1 + s, i, load(inside, 1 + s, i) + load(hint, s, start + i))

        for node in range(len(nodes) - 1, 0, -1):
            if nodes[node, KIND] == LATENT:
                _collect(work, node, parameters, n_rows)
        for i in range(0, n_rows, ROW_LANES):
            weighted += load(inside, 0, i) * load(rows.weights, 0, start + i)
        copy_band(record.inside, 0, start, inside, (0, len(record.inside)), 0, n_rows)

        copy_band(belief, 0, 0, rows.weights, (0, 1), start, n_rows)
        for node in range(1, len(nodes)):
            if nodes[node, KIND] == LATENT:
                _distribute(work, node, parameters, counts, record, start, n_rows)
                states = (nodes[node, STATES], nodes[node, SIZE])
                band = (nodes[node, FEATURES], nodes[node, N_FEATURES])
                at = (band[0] * stride, 1, stride)
                add_inner_products(sums, at, belief, states, features, band, n_rows)
            elif _has_partial_rows(nodes, node):
                correct_for_missing(work, node, rows.cells, start, n_rows, True)

    add_leaf_counts(work, counts)
    for node in range(1, len(nodes)):
        if nodes[node, KIND] == LATENT and not _needs_logs(work, node, parameters):
            first = nodes[node, PARAMETERS]
            for entry in range(first, first + nodes[nodes[node, PARENT], SIZE] * nodes[node, SIZE]):
                counts[entry] *= parameters[entry]
    return total(weighted)
