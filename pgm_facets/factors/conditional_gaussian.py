"""The distribution of a pouch given its parent."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike
from pgmpy.factors.base import BaseFactor

from pgm_facets._arrays import Floats
from pgm_facets.factors.gaussian import covariance_fault
from pgm_facets.factors.pouch import Pouch


class ConditionalGaussianCPD(BaseFactor):
    """A mean vector and a covariance matrix for each state of a discrete parent.

    Parameters
    ----------
    variable : Pouch
        The p continuous columns. A column name, or a list of them, is made into a pouch.
    means : array-like of shape (k, p)
        A row for each of the parent's k states. Shape (k,) will do for one column.
    covariances : array-like of shape (k, p, p)
        Symmetric and positive definite. Shape (k,), the variances, will do for one column.
    evidence : list
        The parent, as a list of one, like the `evidence` of a `TabularCPD`.
    state_names : dict, optional
        ``{parent: its states}``. They are 0, 1, ... by default.

    Examples
    --------
    >>> cpd = ConditionalGaussianCPD("height", [165, 178], [40, 50], evidence=["build"])
    >>> cpd.variable, cpd.covariances.shape
    (Pouch(['height']), (2, 1, 1))
    """

    def __init__(
        self,
        variable: Pouch | Hashable | Sequence[Hashable],
        means: ArrayLike,
        covariances: ArrayLike,
        evidence: Sequence[Hashable],
        state_names: Mapping[Hashable, Sequence] | None = None,
    ) -> None:
        self.variable = variable if isinstance(variable, Pouch) else Pouch(variable)
        if not isinstance(evidence, list | tuple) or len(evidence) != 1:
            raise ValueError(
                f"The evidence of {self.variable} must be a list of its one parent, "
                f"not {evidence!r}."
            )
        self.evidence = list(evidence)
        self.means, self.covariances = _shaped(self.variable, means, covariances)

        parent, n_states = evidence[0], len(self.means)
        if state_names and parent not in state_names:
            raise ValueError(f"The state_names of {self.variable} must name those of {parent!r}.")
        states = list(state_names[parent] if state_names else range(n_states))
        if len(states) != n_states or len(set(states)) != n_states:
            raise ValueError(
                f"{self.variable} has means for {n_states} states of {parent!r}, "
                f"so it needs {n_states} different state names, not {states!r}."
            )
        self.state_names = {parent: states}
        if fault := self._fault():
            raise ValueError(fault)

    @property
    def variables(self) -> list[Hashable]:
        """The pouch and its parent."""
        return [self.variable, *self.evidence]

    def scope(self) -> list[Hashable]:
        """The pouch and its parent."""
        return self.variables

    def get_evidence(self) -> list[Hashable]:
        """The parent, as a list of one."""
        return list(self.evidence)

    def is_valid_cpd(self) -> bool:
        """Whether all numbers are finite and each covariance is symmetric positive definite."""
        return self._fault() is None

    def copy(self) -> "ConditionalGaussianCPD":
        """A copy that shares no array with this one."""
        return ConditionalGaussianCPD(
            self.variable, self.means, self.covariances, self.evidence, self.state_names
        )

    def _fault(self) -> str | None:
        if not np.isfinite(self.means).all():
            return f"The means of {self.variable} must be finite."
        parent = self.evidence[0]
        for state, covariance in zip(self.state_names[parent], self.covariances, strict=True):
            if fault := covariance_fault(covariance):
                return f"The covariance of {self.variable} given {parent!r} = {state!r} {fault}."
        return None

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, ConditionalGaussianCPD)
            and self.variables == other.variables
            and self.state_names == other.state_names
            and np.array_equal(self.means, other.means)
            and np.array_equal(self.covariances, other.covariances)
        )

    def __hash__(self) -> int:
        return hash(tuple(self.variables))

    def __repr__(self) -> str:
        columns = ", ".join(map(str, self.variable))
        return f"<ConditionalGaussianCPD P({columns} | {self.evidence[0]}:{len(self.means)})>"

    def __str__(self) -> str:
        parent = self.evidence[0]
        lines = [f"P({', '.join(map(str, self.variable))} | {parent})"]
        for state, mean, covariance in zip(
            self.state_names[parent], self.means, self.covariances, strict=True
        ):
            mean, covariance = (" ".join(str(array).split()) for array in (mean, covariance))
            lines.append(f"  {parent} = {state}: N({mean}, {covariance})")
        return "\n".join(lines)


def _shaped(pouch: Pouch, means: ArrayLike, covariances: ArrayLike) -> tuple[Floats, Floats]:
    """Copies of shape [k, p] and [k, p, p]."""
    means, covariances = np.array(means, float, order="C"), np.array(covariances, float, order="C")
    p = len(pouch)
    if p == 1 and means.ndim == 1:
        means = means[:, None]
    if means.ndim != 2 or means.shape[1] != p or not len(means):
        raise ValueError(
            f"The means of {pouch} must have shape (parent states, {p}), not {means.shape}."
        )
    k = len(means)
    if p == 1 and covariances.shape in {(k,), (k, 1)}:
        covariances = covariances.reshape(k, 1, 1)
    if covariances.shape != (k, p, p):
        raise ValueError(
            f"The covariances of {pouch} must have shape {(k, p, p)}, not {covariances.shape}."
        )
    return means, covariances
