import tracemalloc

import numpy as np
import pytest
from scipy.special import logsumexp, softmax
from scipy.stats import norm, spearmanr
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import adjusted_rand_score

from benchmarks.simulations import four_gaussians, trunk
from pgm_facets import FeatureSaliencyMixture
from pgm_facets.data.table import learn_table
from pgm_facets.kernels.saliency import expect
from pgm_facets.mixtures.rows import DistinctRows
from pgm_facets.mixtures.saliency_em import SaliencyEM, SaliencyModel, certainty, sharpen


def random_case(n_columns=5, n_rows=301):
    rng = np.random.default_rng(0)
    rows = DistinctRows.of(
        learn_table(rng.normal(size=(n_rows, n_columns)), [], rng.random(n_rows) + 0.5)
    )
    model = SaliencyModel(
        rng.dirichlet([5] * 3),
        np.r_[0, 1, rng.uniform(0.1, 0.9, n_columns - 2)],
        rng.normal(size=(3, n_columns)),
        rng.uniform(0.3, 2, (3, n_columns)),
        rng.normal(size=n_columns),
        rng.uniform(0.3, 2, n_columns),
    )
    return model, rows


@pytest.mark.parametrize("n_columns", [5, 1_500])
def test_the_e_step_is_the_papers_equations(n_columns):
    model, rows = random_case(n_columns)
    y, weights = rows.cells.T[:, None], rows.weights[0]  # [row, cluster, column]
    a = model.saliency * norm.pdf(y, model.means, np.sqrt(model.variances))
    b = (1 - model.saliency) * norm.pdf(y, model.common_means, np.sqrt(model.common_variances))
    joint = np.log(model.shares) + np.log(a + b).sum(axis=2)
    w = softmax(joint, axis=1) * weights[:, None]
    u = a / (a + b) * w[..., None]

    log_likelihood, sizes, sums = expect(rows.cells, rows.weights, *model.for_kernels())
    assert log_likelihood == pytest.approx(weights @ logsumexp(joint, axis=1))
    assert sizes == pytest.approx(w.sum(axis=0))
    assert np.allclose(sums, np.stack([(u * y**power).sum(axis=0) for power in range(3)], -1))
    assert np.allclose(model.log_joint(rows.cells), joint.T)


def test_the_message_length_is_equation_19_and_em_shortens_it():
    model, rows = random_case()
    model, n = model._replace(saliency=np.linspace(0.3, 0.7, 5)), rows.size
    expected = (3 + 5) / 2 * np.log(n) + np.log(n * (1 - model.saliency)).sum()
    expected += np.log(n * np.outer(model.shares, model.saliency)).sum()
    assert model.parameter_length(n) == pytest.approx(expected)
    lengths = [SaliencyEM(rows, 3, n_steps, 0).converge(model)[1] for n_steps in range(8)]
    assert (np.diff(lengths) < 0).all()


@pytest.mark.parametrize("class_of", [[0, 1, 2], [0, 1, 0]])
def test_the_gradient_of_the_postprocessing_matches_differences(class_of):
    model, rows = random_case()

    def value(saliency):
        return certainty(model._replace(saliency=saliency), rows, np.array(class_of))[0]

    steps = 1e-6 * np.eye(5)[2:]
    differences = [(value(model.saliency + h) - value(model.saliency - h)) / 2e-6 for h in steps]
    assert certainty(model, rows, np.array(class_of))[1][2:] == pytest.approx(differences, rel=1e-5)


def test_four_gaussians_among_noise():
    n_right = 0
    for seed in range(5):
        data, labels = four_gaussians(seed)
        model = FeatureSaliencyMixture(random_state=seed).fit(data)
        n_right += model.n_components_ == 4 and adjusted_rand_score(labels, model.labels_) > 0.95
        assert model.saliency_[["x1", "x2"]].min() > 0.9
        assert model.saliency_.drop(["x1", "x2"]).max() < 0.3
        assert model.message_lengths_.idxmin() == model.n_components_
    assert n_right >= 4


def test_trunk_saliency_falls_with_rank():
    model = FeatureSaliencyMixture(max_components=8, n_init=1, random_state=0)
    model.fit(trunk(0, n_rows=3_000, n_columns=10).data)
    assert model.n_components_ == 2
    assert spearmanr(range(10), model.saliency_).statistic < -0.7


def test_sharpening_raises_certainty_and_revives_no_column():
    model, rows = random_case()
    sharp = sharpen(model, rows, np.arange(3))
    assert certainty(sharp, rows, np.arange(3))[0] > certainty(model, rows, np.arange(3))[0] + 1
    assert sharp.saliency[0] == 0


def test_postprocessing_adds_contrast_and_keeps_the_clusters():
    data = trunk(0, n_rows=600, n_columns=6).data
    plain, sharp = (
        FeatureSaliencyMixture(postprocess=kind, random_state=0).fit(data)
        for kind in (None, "clusters")
    )
    assert adjusted_rand_score(plain.labels_, sharp.labels_) > 0.8
    assert (sharp.saliency_ - 0.5).abs().mean() > (plain.saliency_ - 0.5).abs().mean()


def test_a_few_labels_join_clusters_into_classes():
    data, clusters = four_gaussians(0)
    classes = np.array(["west", "west", "east", "east"], dtype=object)[clusters]
    known = np.where(np.arange(len(data)) < 20, classes, None)
    model = FeatureSaliencyMixture(postprocess="classes", random_state=0).fit(data, known)
    assert sorted(model.component_classes_) == ["east", "east", "west", "west"]
    assert (model.predict_class(data) == classes).mean() > 0.99
    assert model.saliency_.idxmax() == "x1"
    assert "is west" in model.summary()

    model.fit(data, np.where(np.arange(len(data)) < 20, clusters // 2, -1))
    assert adjusted_rand_score(classes, model.predict_class(data)) > 0.97
    with pytest.raises(ValueError, match="one label for each"):
        model.fit(data)
    with pytest.raises(ValueError, match="at least 2 classes"):
        model.fit(data, np.full(len(data), -1))
    with pytest.raises(ValueError, match="no classes"):
        model.set_params(postprocess=None).fit(data).predict_class(data)


def test_min_components_holds_and_a_cut_is_reported():
    model = FeatureSaliencyMixture(min_components=6, max_iter=2, random_state=0)
    with pytest.warns(ConvergenceWarning):
        model.fit(four_gaussians(0).data)
    assert model.message_lengths_.index.min() == 6


def test_memory_does_not_grow_with_rows_times_columns_times_clusters():
    rows = DistinctRows.of(learn_table(np.random.default_rng(0).normal(size=(20_000, 20))))
    model = SaliencyModel.scattered(rows, 30, np.random.default_rng(0))
    em = SaliencyEM(rows, 30, 1, 0)
    em.converge(model)
    tracemalloc.start()  # Numba allocates through Python, so its arrays count
    em.converge(model)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < rows.cells.nbytes / 2
