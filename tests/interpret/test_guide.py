from tests.models.test_documented_examples import blocks


def test_the_guide_runs():
    code = "\n".join(blocks("reading-a-model.md", "python"))
    names = {}
    exec(code.replace("n_resamples=5", "n_resamples=1, effort=1"), names)
    assert names["named"].states["Style"][0] == "common"
    assert names["coarse"].get_cardinality(names["best"]) == 2
    assert list(names["trust"].index) == list(names["model"].facets)
