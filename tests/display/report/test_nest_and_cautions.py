import html
import re

from pgm_facets import interpret
from tests.display.test_ladder import nested


def test_the_nest_is_a_list_of_lists(tmp_path):
    model = nested(["ab", "cd", "<>"], ["abcd<>", "abcd", "ab", "cd", "<>"])
    interpret.write_report(model, model.simulate(50, seed=0), tmp_path / "report.html")
    section = (tmp_path / "report.html").read_text("utf-8").split('id="nest"')[1]
    section = section.split("</section>")[0]
    marks = re.findall(r"</?ul|Y\d(?=</bdi)", section)
    assert marks == ["<ul"] * 3 + ["Y1", "Y2", "</ul", "Y3", "</ul", "</ul"]
    assert "<bdi>&lt;</bdi>" in section


def test_cautions_and_shared_columns_are_as_in_the_summary(crabs, tmp_path):
    interpret.write_report(crabs, crabs.simulate(200, seed=0), tmp_path / "report.html")
    page = html.unescape((tmp_path / "report.html").read_text("utf-8"))
    assert page.count("Not firm") == 1
    assert page.count("% certainty") == 2
    assert page.count("Described with size held equal") == 2
    assert "It shares all of them with" in page
