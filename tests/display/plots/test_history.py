import matplotlib.pyplot as plt
import pandas as pd
import pytest

from pgm_facets import EAST, interpret
from tests.oracles import small_model


def test_it_draws_every_step_of_a_search():
    search = EAST(effort=1, random_state=0, show_progress=False)
    history = search.fit(small_model().simulate(200, seed=0)).history_
    _, ax = plt.subplots()
    assert interpret.plot_history(search, ax=ax) is ax
    marks = sorted(tuple(point) for marks in ax.collections for point in marks.get_offsets())
    assert marks == list(zip(history["step"], history["bic_score"], strict=True))


def test_the_legend_names_the_edits_that_were_made():
    history = pd.DataFrame(
        {"step": range(4), "operator": ["start", "NI", "new", "NI"], "bic_score": [-9, -7, -6, -5]}
    )
    legend = interpret.plot_history(history).get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["start", "facet added", "new"]


@pytest.mark.parametrize("wrong", [EAST(), small_model(), pd.DataFrame({"step": [0]})])
def test_anything_but_a_history_is_refused(wrong):
    with pytest.raises(ValueError, match="EAST that has been fitted"):
        interpret.plot_history(wrong)
