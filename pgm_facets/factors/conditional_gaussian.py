"""The distribution of continuous columns given their parents."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pgmpy.factors.base import BaseFactor

from pgm_facets.factors import gaussian_arguments as arguments
from pgm_facets.factors.gaussian import condition, covariance_fault
from pgm_facets.factors.pouch import Pouch, columns_of

_ARRAYS = ("means", "covariances", "coefficients")


class ConditionalGaussianCPD(BaseFactor):
    """A Gaussian regression for each joint state of the discrete parents.

    In state ``s``, and with the continuous parents at ``x``, the columns have the mean
    ``means[s] + coefficients[s] @ x`` and the covariance ``covariances[s]``.

    Parameters
    ----------
    variable : Pouch
        The p continuous columns. A column name, or a list of them, is made into a pouch.
    means : array-like of shape (k, p)
        A row for each of the k joint states of `evidence`, the last parent varying fastest as in
        `TabularCPD`. With continuous parents, these are the intercepts.
    covariances : array-like of shape (k, p, p)
        Symmetric and positive definite. For one column, these are the variances.
    evidence : list
        The discrete parents. Without any, k is 1.
    state_names : dict, optional
        ``{parent: its states}``. They are 0, 1, ... by default.
    evidence_card : list, optional
        The number of states of each discrete parent. Several parents need this or `state_names`.
    continuous_evidence : list
        The q continuous parents, as columns. A pouch stands for all of its columns.
    coefficients : array-like of shape (k, p, q)
        The slope of each column on each continuous parent, in each state.

    Notes
    -----
    Axes of length one may be left out of all three arrays.

    References
    ----------
    Lauritzen and Wermuth (1989). Graphical models for associations between variables, some of
    which are qualitative and some quantitative. Annals of Statistics 17.

    Examples
    --------
    >>> from pgm_facets import ConditionalGaussianCPD
    >>> ConditionalGaussianCPD("height", [165, 178], [40, 50], evidence=["build"])
    <ConditionalGaussianCPD P(height | build:2)>
    >>> weight = ConditionalGaussianCPD(
    ...     "weight", [-20, -10], [30, 45], ["build"],
    ...     continuous_evidence=["height"], coefficients=[0.5, 0.5],
    ... )
    >>> weight.coefficients.shape
    (2, 1, 1)
    """

    def __init__(
        self,
        variable: Pouch | Hashable | Sequence[Hashable],
        means: ArrayLike,
        covariances: ArrayLike,
        evidence: Sequence[Hashable] = (),
        state_names: Mapping[Hashable, Sequence] | None = None,
        *,
        evidence_card: Sequence[int] | None = None,
        continuous_evidence: Sequence[Hashable] = (),
        coefficients: ArrayLike | None = None,
    ) -> None:
        self.variable = pouch = variable if isinstance(variable, Pouch) else Pouch(variable)
        self.evidence = arguments.parent_list(pouch, "evidence", evidence)
        parents = arguments.parent_list(pouch, "continuous_evidence", continuous_evidence)
        self.continuous_evidence = [column for parent in parents for column in columns_of(parent)]
        arguments.check_distinct(pouch, self.evidence, self.continuous_evidence)

        p, q = len(pouch), len(self.continuous_evidence)
        self.means = arguments.shaped_means(pouch, means, has_states=bool(self.evidence))
        k = len(self.means)
        self.covariances = arguments.shaped(pouch, "covariances", covariances, (k, p, p))
        slopes: ArrayLike = [] if coefficients is None else coefficients
        if bool(np.size(slopes)) != bool(q):
            raise ValueError(f"{pouch} needs continuous_evidence and coefficients, or neither.")
        self.coefficients = arguments.shaped(pouch, "coefficients", slopes, (k, p, q))
        self.state_names = arguments.parent_states(
            pouch, k, self.evidence, evidence_card, state_names
        )
        if fault := self._fault():
            raise ValueError(fault)

    def __setstate__(self, state: dict) -> None:
        # The first releases knew no continuous parents.
        no_slopes = np.empty((*state["means"].shape, 0))
        self.__dict__.update({"continuous_evidence": [], "coefficients": no_slopes} | state)

    @property
    def variables(self) -> list[Hashable]:
        """The pouch, its discrete parents, and its continuous parents."""
        return [self.variable, *self.evidence, *self.continuous_evidence]

    @property
    def evidence_card(self) -> list[int]:
        """The number of states of each discrete parent."""
        return [len(self.state_names[parent]) for parent in self.evidence]

    def scope(self) -> list[Hashable]:
        """The pouch, its discrete parents, and its continuous parents."""
        return self.variables

    def get_evidence(self) -> list[Hashable]:
        """The discrete parents, then the continuous ones."""
        return self.variables[1:]

    def is_valid_cpd(self) -> bool:
        """Whether all numbers are finite and each covariance is symmetric positive definite."""
        return self._fault() is None

    def copy(self) -> "ConditionalGaussianCPD":
        """A copy that shares no array with this one."""
        return self._replace()

    def reduce(
        self, values: Iterable[tuple[Hashable, Any]] | Mapping[Hashable, Any], inplace: bool = True
    ) -> "ConditionalGaussianCPD | None":
        """Condition on some variables, exactly.

        Parameters
        ----------
        values : list of (variable, value), or dict
            States of discrete parents, and numbers for continuous parents or for some of the
            pouch's own columns.
        inplace : bool
            As in pgmpy: if False, return the result and leave this CPD as it is.

        Examples
        --------
        >>> from pgm_facets import ConditionalGaussianCPD
        >>> cpd = ConditionalGaussianCPD("y", 1, 4, continuous_evidence=["x"], coefficients=2)
        >>> cpd.reduce([("x", 10)], inplace=False).means.item()
        21.0
        """
        reduced = self.copy()
        for name, value in values.items() if isinstance(values, Mapping) else values:
            if name in reduced.evidence:
                reduced = reduced._given_state(name, value)
            elif name in reduced.continuous_evidence:
                reduced = reduced._given_parent(name, arguments.finite_number(name, value))
            else:
                reduced = reduced._given_column(name, arguments.finite_number(name, value))
        return self._result(reduced, inplace)

    def marginalize(
        self, variables: Iterable[Hashable], inplace: bool = True
    ) -> "ConditionalGaussianCPD | None":
        """Integrate out some of the pouch's columns, exactly.

        Parameters
        ----------
        variables : list
            The columns to drop. A parent is refused, since the result would depend on its own
            distribution: `HuginPropagation` gives that mixture.
        inplace : bool
            As in pgmpy: if False, return the result and leave this CPD as it is.

        Examples
        --------
        >>> from pgm_facets import ConditionalGaussianCPD
        >>> cpd = ConditionalGaussianCPD(["height", "weight"], [170, 70], [[36, 18], [18, 49]])
        >>> cpd.marginalize(["height"], inplace=False)
        <ConditionalGaussianCPD P(weight)>
        """
        dropped = [variables] if isinstance(variables, str) else list(variables)
        if parents := [name for name in dropped if name in self.get_evidence()]:
            raise ValueError(
                f"{parents[0]!r} is a parent of {self.variable}, and summing it out needs its own "
                "distribution. Give it a value with reduce, or query with HuginPropagation."
            )
        kept = self._other_columns(dropped)
        marginal = self._replace(
            variable=[column for column in self.variable if column not in dropped],
            means=self.means[:, kept],
            covariances=self.covariances[:, kept][:, :, kept],
            coefficients=self.coefficients[:, kept],
        )
        return self._result(marginal, inplace)

    def _given_state(self, parent: Hashable, state: Any) -> "ConditionalGaussianCPD":
        states, axis = self.state_names[parent], self.evidence.index(parent)
        if state not in states:
            raise ValueError(f"{parent!r} has no state {state!r}; its states are {states}.")
        grid = np.arange(len(self.means)).reshape(self.evidence_card)
        rows = grid.take([states.index(state)], axis).ravel()
        return self._with_rows(rows, evidence=[name for name in self.evidence if name != parent])

    def _given_parent(self, parent: Hashable, value: float) -> "ConditionalGaussianCPD":
        at = self.continuous_evidence.index(parent)
        return self._replace(
            means=self.means + value * self.coefficients[:, :, at],
            continuous_evidence=[name for name in self.continuous_evidence if name != parent],
            coefficients=np.delete(self.coefficients, at, axis=2),
        )

    def _given_column(self, column: Hashable, value: float) -> "ConditionalGaussianCPD":
        kept = self._other_columns([column])
        means, covariances = condition(self.means, self.covariances, ~kept, np.array([[value]]))
        across = self.covariances[:, :, ~kept]  # [k, p, 1]
        slopes = across[:, kept] / across[:, ~kept]
        return self._replace(
            variable=[name for name in self.variable if name != column],
            means=means[:, 0],
            covariances=covariances,
            coefficients=self.coefficients[:, kept] - slopes * self.coefficients[:, ~kept],
        )

    def _other_columns(self, names: Sequence[Hashable]) -> np.ndarray:
        """A mask of the columns that stay when `names` go."""
        if unknown := [name for name in names if name not in self.variable]:
            raise ValueError(f"{unknown[0]!r} is not in the CPD of {self.variable}.")
        kept = np.array([column not in names for column in self.variable])
        if not kept.any():
            raise ValueError(f"The CPD of {self.variable} must keep at least one of its columns.")
        return kept

    def _with_rows(self, rows: np.ndarray, **changes: Any) -> "ConditionalGaussianCPD":
        """A CPD whose i-th joint state has the regression of this one's state `rows[i]`."""
        return self._replace(**{name: getattr(self, name)[rows] for name in _ARRAYS}, **changes)

    def _replace(self, **changes: Any) -> "ConditionalGaussianCPD":
        names = ("variable", "evidence", "state_names", "continuous_evidence", *_ARRAYS)
        return ConditionalGaussianCPD(**{name: getattr(self, name) for name in names} | changes)

    def _result(
        self, result: "ConditionalGaussianCPD", inplace: bool
    ) -> "ConditionalGaussianCPD | None":
        if not inplace:
            return result
        self.__dict__.update(result.__dict__)
        return None

    def _joint_states(self) -> Iterable[tuple]:
        return product(*(self.state_names[parent] for parent in self.evidence))

    def _fault(self) -> str | None:
        for name in ("means", "coefficients"):
            if not np.isfinite(getattr(self, name)).all():
                return f"The {name} of {self.variable} must be finite."
        if covariance_fault(self.covariances):
            for states, covariance in zip(self._joint_states(), self.covariances, strict=True):
                if fault := covariance_fault(covariance):
                    given = ",".join(map(" given {!r} = {!r}".format, self.evidence, states))
                    return f"The covariance of {self.variable}{given} {fault}."
        return None

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, ConditionalGaussianCPD)
            and self.variables == other.variables
            and self.state_names == other.state_names
            and np.array_equal(self.means, other.means)
            and np.array_equal(self.covariances, other.covariances)
            and np.array_equal(self.coefficients, other.coefficients)
        )

    def __hash__(self) -> int:
        return hash(tuple(self.variables))

    def _heading(self, discrete: Iterable[Hashable]) -> str:
        parents = ", ".join(map(str, [*discrete, *self.continuous_evidence]))
        return f"P({', '.join(map(str, self.variable))}{f' | {parents}' if parents else ''})"

    def __repr__(self) -> str:
        discrete = map("{}:{}".format, self.evidence, self.evidence_card)
        return f"<ConditionalGaussianCPD {self._heading(discrete)}>"

    def __str__(self) -> str:
        lines = [self._heading(self.evidence)]
        for i, states in enumerate(self._joint_states()):
            terms = map("{} * {}".format, self.coefficients[i].T, self.continuous_evidence)
            gaussian = f"N({' + '.join([str(self.means[i]), *terms])}, {self.covariances[i]})"
            given = ", ".join(map("{} = {}".format, self.evidence, states))
            lines.append(f"  {given}{': ' if given else ''}{' '.join(gaussian.split())}")
        return "\n".join(lines)
