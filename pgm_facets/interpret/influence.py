"""How much each row moves what a fitted model says: the infinitesimal jackknife (Jaeckel, 1972).

The fit is a fixed point of EM, t = M(E(t)). A row whose expected counts are c therefore moves it
by (I - M'E')^-1 M' c. Both derivatives are taken numerically from the engine's own steps, as in
Meng and Rubin (1991), so that missing cells, ordinal leaves, priors and bounds need no formulas.

Each parameter that varies costs a sweep over the rows. So only the part of the tree around one
facet varies, and the rest is frozen into evidence on that part.
"""

from collections.abc import Callable, Collection, Hashable, Iterator

import numpy as np

from pgm_facets._arrays import Floats, Ints
from pgm_facets.data.encoded import Table
from pgm_facets.data.messages import quote
from pgm_facets.engine.dataset import Dataset
from pgm_facets.engine.fitting import Fitting
from pgm_facets.engine.messages import Messages, Part
from pgm_facets.engine.runtime import one_blas_thread
from pgm_facets.engine.tree import Tree, given_rows
from pgm_facets.engine.warm_up import load_kernels
from pgm_facets.inference.flat_tree import EMPTY, NO_RECORD, Branch, FlatTree
from pgm_facets.inference.leaves import Leaf
from pgm_facets.interpret.distributions import Distributions
from pgm_facets.interpret.reopening import reopened
from pgm_facets.interpret.row_counts import row_counts
from pgm_facets.kernels import em
from pgm_facets.kernels.propagation import Record

_SWEEPS, _TOLERANCE = 500, 1e-5
_E_STEP = 1e-7  # of a parameter's scale
_M_STEP = 1e-4  # of a count's scale; longer, because an ordinal leaf's M-step is iterative
_RIDGE = 1e-4  # along a direction that no data can fix, I - M'E' is singular
#: The most parameters that may vary: of the columns that are asked about; with the facet's own
#: columns and links added; and beyond those, an allowance that the facets share.
_MOST_NEEDED, _MOST_OWN, _MOST_OTHERS = 8_000, 2_000, 800
_BATCH = 1 << 21  # counts of single rows that are held at a time

#: A latent's table, or one of its leaves.
Block = tuple[int, Leaf | None]


class Influences:
    """A model back in the engine with its rows, from which each facet's `Jackknife` is cut."""

    def __init__(self, known: Distributions, table: Table, is_training: bool) -> None:
        self.known, self.n_rows, self._is_training = known, len(table.weights), is_training
        self.tree, self.data = reopened(known.model, table)
        self.numbers = {latent: i for i, latent in enumerate(known.model._all_latents)}
        load_kernels()
        with one_blas_thread():
            self._messages = Messages(Fitting.frozen(self.tree, self.data))
        self._jackknives: dict[tuple, Jackknife] = {}

    def view(self, facet: Hashable, columns: Collection[Hashable], *, needed: bool) -> "View":
        """What `columns` say of a facet. If they are `needed`, all their parameters must vary."""
        hub, seen = self.numbers[facet], self._blocks(facet, columns)
        free = self._free_blocks(facet, seen if needed else self._blocks(facet, ()))
        if (key := (hub, frozenset(free))) not in self._jackknives:
            verdict = self.known.model._verdicts.get(facet)
            is_cut = self._is_training and verdict is not None and verdict.is_gradient
            part = self._cut_out(free)
            self._jackknives[key] = Jackknife(self.data, self.n_rows, hub, part, is_cut)
        return View(self._jackknives[key], _flat_within(self.tree, hub, seen))

    def refitted(self, facet: Hashable, columns: Collection[Hashable]) -> Iterator[FlatTree]:
        """The way to each leaf that holds some of `columns`, fitted to the rows in its turn.

        The other leaves stay as they are, and so the clusters keep their meaning.
        """
        hub = self.numbers[facet]
        for latent, leaf in self._blocks(facet, columns):
            if leaf is not None:
                part = self._messages.cut_out(self.tree.path(hub, latent), [leaf], ())
                fit = Fitting(part.tree, self.data, hub, part.evidence)
                fit.run(_SWEEPS, _TOLERANCE)
                yield fit.flat

    def _blocks(self, facet: Hashable, columns: Collection[Hashable]) -> list[Block]:
        """The leaves that hold the columns, and the tables on the way there, nearest first."""
        hub, names, wanted = self.numbers[facet], self.data.coding.names, set(columns)
        blocks: list[Block] = [(hub, None)]
        for latent in dict.fromkeys(self.numbers[self.known.home[column]] for column in columns):
            blocks += [(step, None) for step in self.tree.path(hub, latent)]
            for leaf in self.tree.leaves[latent]:
                if any(names[column] in wanted for column in leaf.columns):
                    blocks.append((latent, leaf))
        return list(dict.fromkeys(blocks))

    def _free_blocks(self, facet: Hashable, needed: list[Block]) -> list[Block]:
        """The one list of the parameters that vary: those needed, and then the nearest that fit.

        A block varies whole. Any tie within it is the M-step's affair, and needs no entry here.
        """
        tree, hub = self.tree, self.numbers[facet]
        parents = {child: parent for parent, child in tree.edges_from(hub)}

        def size(latent: int, leaf: Leaf | None) -> int:
            if leaf is not None:
                return tree.leaves[latent][leaf].size
            return tree.n_states(latent) * (1 if latent == hub else tree.n_states(parents[latent]))

        free = dict.fromkeys(needed)
        if (total := sum(size(*block) for block in free)) > _MOST_NEEDED:
            raise ValueError(
                f"These columns have too many parameters for intervals on {quote(facet)}. Ask for "
                "fewer columns, and for none in a very large pouch."
            )

        def add(blocks: list[Block], most: float) -> None:
            nonlocal total
            for latent, leaf in blocks:
                above = parents.get(latent, hub) if leaf is None else latent
                is_open = (latent, leaf) not in free and (above, None) in free
                if is_open and total + size(latent, leaf) <= most:
                    free[latent, leaf] = None
                    total += size(latent, leaf)

        links: list[Block] = [(latent, None) for latent in tree.joints[hub]]
        own = [c for y in self.known.model._facets_of(facet) for c in self.known.columns[y]]
        add(self._blocks(facet, own) + links, _MOST_OWN)
        others = [(y, leaf) for y in (hub, *parents) for leaf in (None, *tree.leaves[y])]
        add(others, total + _MOST_OTHERS / len(self.known.columns))
        return list(free)

    def _cut_out(self, blocks: list[Block]) -> Part:
        latents = [latent for latent, leaf in blocks if leaf is None]
        return self._messages.cut_out(latents, [leaf for _, leaf in blocks if leaf], ())


def _flat_within(tree: Tree, hub: int, blocks: list[Block]) -> FlatTree:
    """These blocks alone, directed away from `hub`."""
    kept = set(blocks)
    return FlatTree(
        (
            Branch(y, parent, given_rows(joint), {x: leaves[x] for x in leaves if (y, x) in kept})
            for y, parent, joint, leaves in tree.branches(hub)
            if (y, None) in kept
        ),
        {},
    )


class Jackknife:
    """The influence of the rows on the parameters of one part of a model.

    If the `hub` `is_cut` into levels by a rule on these rows, their sizes are no estimates. Left
    free, they would slide along the gradient, where the likelihood is flat.
    """

    def __init__(self, data: Dataset, n_rows: int, hub: int, part: Part, is_cut: bool) -> None:
        self.data, self.n_rows = data, n_rows
        with one_blas_thread():
            # The derivatives need a maximum on these rows: they may be new, and a search may have
            # stopped short of one.
            fit = Fitting(part.tree, self.data, hub, part.evidence)
            fit.run(1 if is_cut else _SWEEPS, _TOLERANCE)
            self.flat, self._rows = fit.flat, fit.rows
            counts = self._expect(self.flat.parameters)
            self.scales, count_scales = self._scales(counts)
            self.is_free = self.scales > 0  # a zero in a table is structural
            self.is_free[: part.tree.n_states(hub)] &= not is_cut
            self.scales = np.maximum(self.scales, 1e-12)
            self._response = self._solve(counts, count_scales)

    def _solve(self, counts: Floats, count_scales: Floats) -> Floats:
        """[count, parameter]: how far a unit of a count moves a parameter, in its scale."""
        fitted, n = self.flat.parameters, len(counts)
        e_slopes, m_slopes = np.zeros((n, n)), np.zeros((n, n))  # each is [moved, moving]
        for i in np.flatnonzero(self.is_free).tolist():
            moved = self._expect(_shifted(fitted, i, _E_STEP * self.scales[i]))
            e_slopes[i] = (moved - counts) / _E_STEP
            step = _M_STEP * count_scales[i]
            up, down = (self._maximize(_shifted(counts, i, s)) for s in (step, -step))
            m_slopes[i] = (up - down) / self.scales / (2 * step)
        m_slopes *= self.is_free
        feedback = (1 + _RIDGE) * np.eye(n) - e_slopes @ m_slopes
        return np.linalg.solve(feedback.T, m_slopes.T).T.astype(float)

    def influences(self, slopes: Floats) -> Floats:
        """[row, entry], of a statistic that has these `slopes[parameter, entry]` for each scale."""
        effects, flat = self._response @ slopes, self.flat
        record, step = flat.propagate(self._rows, messages=True), max(1, _BATCH // len(effects))
        batches = (slice(at, min(at + step, self.n_rows)) for at in range(0, self.n_rows, step))
        influences = np.concatenate(
            [row_counts(flat, self.data.cells, record, rows).T @ effects for rows in batches]
        )
        # Only the prior keeps them from summing to zero.
        return influences - np.average(influences, 0, self.data.weights[0, : len(influences)])

    def _scales(self, counts: Floats) -> tuple[Floats, Floats]:
        """The sizes by which steps in the parameters, and in their counts, are measured."""
        scales, count_scales = self.flat.parameters.copy(), counts.copy()
        for scale, count in zip(*map(self.flat.split, (scales, count_scales)), strict=True):
            for leaf in scale.leaves:
                if leaf.is_pouch:  # moments of standardised columns, the first of which is 1
                    scale.leaves[leaf][:] = 1.0
                    count.leaves[leaf][:] = count.leaves[leaf][:, :1] / 100
        return scales, np.maximum(count_scales, 1e-6)

    def _expect(self, parameters: Floats) -> Floats:
        return em.expect(self.flat.nodes, self.flat.columns, parameters, self._rows, NO_RECORD)[1]

    def _maximize(self, counts: Floats) -> Floats:
        em.maximize(self.flat.nodes, self.flat.columns, counts, self.data.coding.limits)
        return counts


class View:
    """Some columns as seen from a facet, with the parameters of a `Jackknife`."""

    def __init__(self, jackknife: Jackknife, flat: FlatTree) -> None:
        self._jackknife, self._flat, self.data = jackknife, flat, jackknife.data
        there, here = _places(jackknife.flat), _places(flat)
        shared = [block for block in here if block in there]
        self._sources, self._targets = (
            np.concatenate([places[block] for block in shared]) for places in (there, here)
        )
        self.parameters = flat.parameters
        self.parameters[self._targets] = jackknife.flat.parameters[self._sources]

    def branches(self, parameters: Floats) -> Iterator[Branch]:
        """Away from the facet. Latents are numbered in node order."""
        return self._flat.split(parameters)

    def influences(self, statistic: Callable[[Floats], Floats]) -> Floats:
        """What a unit of each row's weight adds, through the fit, to `statistic(parameters)`."""
        value = statistic(self.parameters)
        slopes = np.zeros((len(self._jackknife.scales), len(value)))
        for source, moved in self._moves():
            slopes[source] = (statistic(moved) - value) / _E_STEP
        return self._jackknife.influences(slopes)

    def posterior_influences(self, posterior: Floats, features: Floats) -> Floats:
        """The same for `features.T @ posterior`, flattened, where the priors stay as they are.

        `posterior` is [row, cluster] given these columns, and `features` is [row, feature].
        """
        flat, (n_rows, k), chances = self._flat, posterior.shape, posterior.T.copy()
        record = Record(np.empty((1 + k, self.data.n_padded)), EMPTY, EMPTY)

        def log_likelihoods(parameters: Floats) -> Floats:  # [cluster, row]
            em.expect(flat.nodes, flat.columns, parameters, self.data.rows, record)
            return record.inside[1:, :n_rows]

        fitted = log_likelihoods(self.parameters).copy()
        slopes = np.zeros((len(self._jackknife.scales), features.shape[1], k))
        for source, moved in self._moves():
            shifts = chances * (log_likelihoods(moved) - fitted)
            slopes[source] = ((shifts - chances * shifts.sum(axis=0)) @ features).T / _E_STEP
        return self._jackknife.influences(slopes.reshape(len(slopes), -1))

    def _moves(self) -> Iterator[tuple[int, Floats]]:
        """Each free parameter's place in the jackknife, and the parameters with a step in it."""
        scales, is_free = self._jackknife.scales, self._jackknife.is_free[self._sources]
        for source, target in zip(self._sources[is_free], self._targets[is_free], strict=True):
            yield source, _shifted(self.parameters, target, _E_STEP * scales[source])


def _places(flat: FlatTree) -> dict[Block, Ints]:
    """Where each block lies among the parameters."""
    places: dict[Block, Ints] = {}
    for latent, _, table, leaves in flat.split(np.arange(float(len(flat.parameters)))):
        for leaf, block in [(None, table), *leaves.items()]:
            places[latent, leaf] = block.ravel().astype(np.int64)
    return places


def _shifted(values: Floats, at: int, step: float) -> Floats:
    shifted = values.copy()
    shifted[at] += step
    return shifted
