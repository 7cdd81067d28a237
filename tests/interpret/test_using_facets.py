from tests.models.test_documented_examples import blocks


def test_the_guide_runs():
    code = "\n".join(blocks("using-facets.md", "python"))
    names = {}
    exec(code.replace("FacetFinder(", "FacetFinder(effort=1, "), names)
    assert names["compared"]["column"].unique().tolist() == ["age", "educ"]
    assert names["odds"]["term"].unique().tolist() == ["intercept", "age", "income"]
    assert all(copy["PID"].notna().all() for copy in names["copies"])
