"""Edits that leave the distribution of the columns as it was."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

from pgm_facets.data.schema import Traits
from pgm_facets.factors.conditional_gaussian import ConditionalGaussianCPD
from pgm_facets.factors.pouch import Pouch, columns_of
from pgm_facets.factors.tabular import table_of, tabular_cpd
from pgm_facets.models.tree import AnyTree, LatentTree
from pgm_facets.models.unrooted import UnrootedTree


def reroot(model: AnyTree, root: Hashable) -> AnyTree:
    tree = UnrootedTree(model)
    allowed = list(model.facets) or [tree.root]
    if root not in allowed:
        reason = ", which is no facet" if root in tree.latents else ""
        raise ValueError(f"The root must be one of the latents {allowed}, not {root!r}{reason}.")
    return tree.rooted_at(root)


def regularize(model: AnyTree) -> AnyTree:
    return UnrootedTree(model).regular_model()


def rename(
    model: AnyTree,
    names: Mapping[Hashable, Hashable],
    states: Mapping[Hashable, Mapping | Sequence],
) -> AnyTree:
    model.check_model()
    names = _new_names(model, names)
    old_name = {new: old for old, new in names.items()}
    old_states, own_states = model.states, model.states
    for key, change in states.items():
        node = key if key in own_states else old_name.get(key, key)
        if node not in own_states:
            raise ValueError(f"{key!r} is not a latent or categorical column of the model.")
        own_states[node] = _new_states(key, own_states[node], change)
    new_states = {names[node]: own for node, own in own_states.items()}

    cpds = []
    for cpd in model.cpds:
        node, parent = cpd.variable, names.get(model._parent(cpd.variable))
        if isinstance(node, Pouch):
            pouch = Pouch([names[column] for column in node])
            cpd = ConditionalGaussianCPD(pouch, cpd.means, cpd.covariances, [parent], new_states)
        else:
            cpd = tabular_cpd(names[node], parent, table_of(cpd), new_states)
        cpds.append(cpd)
    renamed = model._from_cpds(cpds, [names[latent] for latent in model._all_latents])
    renamed._inherit(model, names)
    for column, traits in model._traits.items():
        changes = zip(old_states.get(column, ()), own_states.get(column, ()), strict=True)
        renamed._traits[names[column]] = _new_traits(column, traits, names, dict(changes))
    return renamed


def _new_traits(column: Hashable, traits: Traits, names: Mapping, states: Mapping) -> Traits:
    """The traits that name a column or a state follow it."""
    if traits.option is not None:
        source, separator, option = traits.option
        if any(old != new for old, new in states.items()):
            raise ValueError(f"{column!r} is an option of {source!r}, so its states are fixed.")
        traits = replace(traits, option=(names.get(source, source), separator, option))
    return replace(
        traits,
        missing_codes=tuple(code for code in traits.missing_codes if code not in states.values()),
        blank=states.get(traits.blank, traits.blank),
        dummies=tuple((names.get(name, name), states.get(s, s)) for name, s in traits.dummies),
        joins=tuple(
            (old, states.get(s, s)) for old, s in traits.joins if old not in states.values()
        ),
        unasked=tuple((names.get(name, name), value) for name, value in traits.unasked),
    )


def _new_names(model: LatentTree, changes: Mapping[Hashable, Hashable]) -> dict[Hashable, Hashable]:
    """What each latent and each column, modelled or set aside, will be called."""
    old = [name for node in model for name in columns_of(node)]
    old += [*model.column_notes, *model._traits, *model.schema.layout]
    names = {name: changes.get(name, name) for name in old}
    if unknown := [name for name in changes if name not in names]:
        raise ValueError(f"{unknown[0]!r} is not a latent or column of the model.")
    for name, count in Counter(names.values()).items():
        if name is None or isinstance(name, Pouch):
            raise ValueError(f"A latent or column cannot be called {name!r}.")
        if count > 1:
            raise ValueError(f"The name {name!r} is taken by another latent or column.")
    return names


def _new_states(node: Hashable, old: list, change: Mapping | Sequence) -> list:
    if isinstance(change, Mapping):
        if unknown := [state for state in change if state not in old]:
            raise ValueError(f"{node!r} has no state {unknown[0]!r}; its states are {old}.")
        new = [change.get(state, state) for state in old]
    else:
        new = [change] if isinstance(change, str) else list(change)
    if len(new) != len(old) or len(set(new)) != len(old) or None in new:
        raise ValueError(f"{node!r} needs {len(old)} different state names, not {new}.")
    return new
