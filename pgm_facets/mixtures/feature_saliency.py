"""One clustering, and how much each column matters to it."""

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import softmax
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from pgm_facets._arguments import check_count
from pgm_facets._arrays import Floats, Ints
from pgm_facets.data.encoded import Table
from pgm_facets.display.wording import name_text
from pgm_facets.mixtures.base import OneClustering, check_fraction
from pgm_facets.mixtures.profiles import NO_STRUCTURE, listing
from pgm_facets.mixtures.rows import DistinctRows
from pgm_facets.mixtures.saliency_em import Fit, SaliencyEM, SaliencyModel, sharpen, shortest

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CLAIM = 0.1  # a class claims a cluster only with this many labelled rows in it


class FeatureSaliencyMixture(OneClustering):
    """A Gaussian mixture that weighs each column's relevance (Law, Figueiredo and Jain, 2004).

    With a probability called the column's saliency, a cell comes from its cluster's Gaussian;
    otherwise from one that all clusters share. EM starts with many clusters and prunes clusters
    and columns by minimum message length. Columns are independent within a cluster, so
    correlated ones lead to more clusters.

    Parameters
    ----------
    max_components : int, default 40
        The number of clusters to start from.
    min_components : int, default 1
        The number of clusters at which pruning stops.
    postprocess : None, "clusters" or "classes", default None
        "clusters" re-estimates the saliencies to tell the clusters apart, rather than to fit the
        density. "classes" is semi-supervised: the `y` of `fit` labels some rows (-1 or missing
        for the rest), each cluster goes to a class, and saliencies tell the classes apart.
    n_init : int, default 3
        Random starts; the shortest message wins.
    max_iter : int, default 2000
        EM steps for each number of clusters.
    tol : float, default 1e-7
        EM stops when the message length per cell changes by less than this.
    random_state : int or generator, optional
        Makes the result repeatable.

    Attributes
    ----------
    saliency_ : Series
        From 0 to 1, by column name. Columns that were set aside have 0.
    n_components_ : int
    weights_ : ndarray of shape (n_components,)
        The clusters' shares, largest first.
    means_, variances_ : DataFrame of shape (n_components, n_columns)
        Of the clusters' own Gaussians.
    message_length_ : float
        In nats. Lower is better.
    message_lengths_ : Series
        By number of clusters, along the winning start and before any post-processing.
    converged_ : bool
    n_iter_ : int
        EM steps at the chosen number of clusters.
    labels_ : ndarray of shape (n_rows,)
    component_classes_ : Series
        With `postprocess="classes"`: each cluster's class, missing if no labelled row is in it.

    References
    ----------
    Law, Figueiredo and Jain (2004). Simultaneous feature selection and clustering using mixture
    models. IEEE Transactions on Pattern Analysis and Machine Intelligence 26(9).

    Examples
    --------
    >>> import numpy as np
    >>> from pgm_facets import FeatureSaliencyMixture
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(400, 3)) + rng.integers(2, size=(400, 1)) * [6, 6, 0]
    >>> model = FeatureSaliencyMixture(random_state=0).fit(X)
    >>> model.n_components_, model.saliency_.idxmin()
    (2, 'x2')
    """

    def __init__(
        self,
        *,
        max_components: int = 40,
        min_components: int = 1,
        postprocess: str | None = None,
        n_init: int = 3,
        max_iter: int = 2000,
        tol: float = 1e-7,
        random_state: Any = None,
    ) -> None:
        self.max_components = max_components
        self.min_components = min_components
        self.postprocess = postprocess
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state

    def predict_class(self, X: Any) -> np.ndarray:
        """The likeliest class of each row, after a fit with `postprocess="classes"`.

        Parameters
        ----------
        X : DataFrame or array
            As in `predict`.

        Examples
        --------
        >>> import numpy as np
        >>> from pgm_facets import FeatureSaliencyMixture
        >>> X = np.random.default_rng(0).normal(size=(200, 2)) + np.repeat([[0], [8]], 100, axis=0)
        >>> y = ["low", *[None] * 198, "high"]  # only two rows have a label
        >>> model = FeatureSaliencyMixture(postprocess="classes", random_state=0).fit(X, y)
        >>> model.predict_class([[0.2, -0.4], [7.5, 8.1]]).tolist()
        ['low', 'high']
        """
        posteriors = self.predict_proba(X)
        if not hasattr(self, "component_classes_"):
            raise ValueError('There are no classes. Fit with postprocess="classes" and labels y.')
        class_of, classes = pd.factorize(self.component_classes_)
        members = class_of[:, None] == np.arange(len(classes))
        return np.array(classes.infer_objects())[(posteriors @ members).argmax(axis=1)]

    def plot_saliency(self, *, max_columns: int = 40, ax: "Axes | None" = None) -> "Axes":
        """Draw the most salient columns as bars, and return the axes.

        Parameters
        ----------
        max_columns : int, default 40
            The most bars to draw.
        ax : matplotlib Axes, optional
            Where to draw; by default in a new figure.

        Examples
        --------
        >>> from sklearn.datasets import load_iris
        >>> from pgm_facets import FeatureSaliencyMixture
        >>> model = FeatureSaliencyMixture(random_state=0).fit(load_iris(as_frame=True).data)
        >>> ax = model.plot_saliency()
        """
        from pgm_facets.mixtures.plots import plot_saliency

        check_is_fitted(self)
        check_count("max_columns", max_columns)
        return plot_saliency(self.saliency_, max_columns, ax)

    def _check_arguments(self) -> None:
        for name in ("min_components", "n_init", "max_iter"):
            check_count(name, getattr(self, name))
        check_count("max_components", self.max_components, self.min_components)
        check_fraction("tol", self.tol)
        if self.postprocess not in (None, "clusters", "classes"):
            raise ValueError(
                f"postprocess must be None, 'clusters' or 'classes', not {self.postprocess!r}."
            )

    def _em(self, rows: DistinctRows) -> SaliencyEM:
        return SaliencyEM(rows, self.min_components, self.max_iter, self.tol)

    def _fit(self, rows: DistinctRows, seed: np.random.SeedSequence) -> None:
        if (n_distinct := np.count_nonzero(rows.weights)) < self.min_components:
            raise ValueError(f"min_components exceeds the table's {n_distinct} distinct rows.")
        rng = np.random.default_rng(seed)
        starts = (
            SaliencyModel.scattered(rows, self.max_components, rng) for _ in range(self.n_init)
        )
        path = min(
            map(self._em(rows).descend, starts), key=lambda fits: shortest(fits).message_length
        )
        lengths = {len(fit.model.shares): fit.message_length - rows.log_jacobian for fit in path}
        self.message_lengths_ = pd.Series(lengths, name="message_length").rename_axis(
            "n_components"
        )
        best = shortest(path)
        if self.postprocess == "clusters":
            best = self._sharpen(best.model, rows, np.arange(len(best.model.shares)))
        self._keep(best, rows)

    def _use_labels(self, rows: DistinctRows, table: Table, y: Any) -> None:
        if self.postprocess != "classes":
            return
        codes, classes = _partial_labels(y, table)
        cells, members = self._standardise(table), codes[:, None] == np.arange(len(classes))

        def claims() -> Ints:
            votes = (self._posteriors(cells) * table.weights) @ members  # [cluster, class]
            return np.where(votes.max(axis=1) >= _CLAIM, votes.argmax(axis=1), -1)

        claimed = claims()
        on_its_own = len(classes) + np.arange(len(claimed))
        self._keep(
            self._sharpen(self._model, rows, np.where(claimed < 0, on_its_own, claimed)), rows
        )
        names = [None if code < 0 else classes[code] for code in claims()]
        self.component_classes_ = pd.Series(names, dtype=object, name="class")

    def _sharpen(self, model: SaliencyModel, rows: DistinctRows, class_of: Ints) -> Fit:
        return self._em(rows).converge(sharpen(model, rows, class_of), prune=False)

    def _keep(self, fit: Fit, rows: DistinctRows) -> None:
        self._model = model = fit.model.keeping(np.argsort(-fit.model.shares, kind="stable"))
        columns, layout = (
            pd.Index(names, tupleize_cols=False)
            for names in (self._schema.columns, self._schema.layout)
        )
        saliency = pd.Series(model.saliency, columns, name="saliency")
        self.saliency_ = saliency.reindex(layout, fill_value=0.0)
        self.n_components_, self.weights_ = len(model.shares), model.shares
        self.means_ = pd.DataFrame(rows.centre + model.means * rows.scale, columns=columns)
        self.variances_ = pd.DataFrame(model.variances * rows.scale**2, columns=columns)
        self.message_length_ = fit.message_length - rows.log_jacobian
        self.converged_, self.n_iter_ = fit.converged, fit.n_iter
        if not fit.converged:
            message = f"EM did not converge in {self.max_iter} steps; raise max_iter or tol."
            warnings.warn(message, ConvergenceWarning, stacklevel=4)

    def _posteriors(self, cells: Floats) -> Floats:
        return softmax(self._model.log_joint(cells), axis=0)

    def _describe(self) -> list[str]:
        if self.n_components_ == 1:
            return [NO_STRUCTURE]
        ranked = self.saliency_.sort_values(ascending=False, kind="stable")
        classes = getattr(self, "component_classes_", pd.Series()).dropna()
        return [
            f"Feature saliency: {self.n_components_} clusters, "
            f"message length {self.message_length_:,.1f}",
            *listing(
                "Saliency", (f"{name_text(name)} {s:.2f}" for name, s in ranked.items() if s > 0)
            ),
            *listing("Pruned", map(name_text, ranked.index[ranked == 0])),
            *listing("Classes", (f"cluster {g} is {name_text(c)}" for g, c in classes.items())),
            "",
            *self._profile.lines(np.flatnonzero(self._model.saliency).tolist()),
        ]


def _partial_labels(y: Any, table: Table) -> tuple[Ints, list]:
    """Each row's class number, -1 if unknown, and the classes."""
    labels = np.asarray(y, dtype=object)
    if labels.shape != table.weights.shape:
        raise ValueError(
            f'postprocess="classes" needs a y with one label for each of {len(table.weights)} '
            "rows; give -1 or a missing value where the class is unknown."
        )
    known = pd.Series(labels)
    codes, classes = pd.factorize(known.mask(known.isin([-1, "-1"]) | (table.weights == 0)))
    if len(classes) < 2:
        raise ValueError(f"y must label rows of at least 2 classes, but has {len(classes)}.")
    return codes, list(classes)
