import shutil

import numpy as np
import pytest

from pgm_facets import Analysis, LatentTreeModel, interpret
from pgm_facets.data.schema import Traits
from pgm_facets.factors.tabular import tabular_cpd
from tests.awkward_models import BUILDERS, QUESTION, SCRIPT, odd_names, survey, wide

pytestmark = pytest.mark.filterwarnings("ignore::pgm_facets.DataWarning")  # of so few rows

DESKTOP, LAPTOP, PHONE = 1280, 1024, 360
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    programs = map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])
    if not (program := next(filter(None, programs), None)):
        pytest.skip("needs Chromium on the PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture
def open_report(browser, tmp_path):
    """Open a model's report offline. It must ask for nothing else, and log no error."""
    path, events = tmp_path / "report.html", []
    page = browser.new_page(offline=True)
    page.on("request", lambda request: events.append(request.url))
    page.on("console", lambda message: events.append(message.text))

    def open_(model, width=DESKTOP, n_rows=50):
        data = model.simulate(n_rows, seed=0).set_axis([SCRIPT] * n_rows)
        data["<b>wave</b>"] = ["<i>", "</td>"] * (n_rows // 2)
        compare = ["<b>wave</b>"] if len(model.facets) < 5 else []  # which is slow for many
        by = next(iter(compare), None)
        Analysis(model, data).write_report(path, compare=compare, by=by, show_values=True)
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(path.as_uri())
        return page

    yield open_
    page.close()
    assert events == [path.as_uri()]


@pytest.mark.parametrize("width", [DESKTOP, PHONE])
def test_a_click_on_a_node_shows_its_section_even_if_that_was_folded(open_report, width):
    model = wide()
    page = open_report(model, width)
    assert page.locator(".clusters:visible").count() == 12
    for facet in interpret.facet_table(model).index[[0, 5, -2, -1]]:
        page.locator(".tree a").filter(has_text=f"{facet} (").click()
        section = page.locator("section:target")
        assert section.locator("h2 .chip").inner_text() == facet
        assert section.locator(".grid").first.is_visible()
        bar = page.locator("nav").bounding_box()
        assert bar["y"] + bar["height"] <= section.bounding_box()["y"] < 400


@pytest.mark.parametrize("build", [*BUILDERS, survey])
def test_nothing_spills_and_every_link_leads_somewhere(open_report, build):
    page = open_report(build())
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    for width in (DESKTOP, PHONE):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert not page.evaluate(
        """[...document.querySelectorAll('a')].map(link => link.getAttribute('href'))
            .filter(href => !document.querySelector(href))"""
    )
    assert not page.evaluate(
        """[...document.querySelectorAll('svg text')].filter(text => {
            const frame = text.parentNode.querySelector('rect') ?? text.closest('svg');
            const [inner, outer] = [text, frame].map(each => each.getBoundingClientRect());
            return inner.left < outer.left || inner.right > outer.right;
        }).map(text => text.textContent)"""
    )


def test_names_and_categories_stay_text(open_report):
    model = odd_names()
    model.column_notes = {"<i>id</i>": "set aside: <img src=x>"}
    page = open_report(model)
    assert page.locator("script, img, b, i:not(.bar i)").count() == 0
    text = page.locator("main").inner_text()
    names = [SCRIPT, "<b>Y</b>", "</table>", "&amp;", "$x$", "{{ 6 * 7 }}", "возраст", "العمر"]
    for name in [*names, QUESTION + "Q1", "<i>id</i>", "set aside: <img src=x>"]:
        assert name in text


def test_a_wide_table_gets_a_short_tree_and_the_whole_one_on_request(open_report):
    page = open_report(wide())
    assert page.locator(".tree text", has_text="column_").count() < 80
    page.get_by_text("The tree with every column").click()
    assert page.locator(".whole text:visible", has_text="column_").count() == 100


def test_eight_clusters_with_long_names_and_answers_fit_every_table(open_report):
    levels = [
        "Strongly disagree",
        "Disagree",
        "Neither agree nor disagree",
        "Agree",
        "Strongly agree",
    ]
    kinds = ["traditionalists", "parents", "students", "pensioners", "commuters", "explorers"]
    names = [f"Price-conscious {kind}" for kind in [*kinds, "loyalists", "minimalists"]]
    items = [
        f"How far do you agree that the shop nearest to your home is good at task {i}"
        for i in range(6)
    ]
    states, rng = {"Y": names, "Z": names} | dict.fromkeys(items, levels), np.random.default_rng(0)
    cpds = [
        tabular_cpd("Y", None, np.full((1, 8), 1 / 8), states),
        tabular_cpd("Z", "Y", 0.05 + 0.6 * np.eye(8), states),
    ]
    for item, facet in zip(items, "YYYZZZ", strict=True):
        cpds.append(
            tabular_cpd(item, facet, 0.01 + 0.95 * np.eye(5)[rng.permutation(8) % 5], states)
        )
    model = LatentTreeModel._from_cpds(cpds, ["Y", "Z"])
    model._traits = dict.fromkeys(items, Traits(n_levels=5))
    page = open_report(model, n_rows=800)
    assert page.locator("#groups .grid, #relations .grid, #comparisons .grid").count() == 5
    scrolling = """[...document.querySelectorAll('.scroll:has(table)')]
        .filter(box => box.scrollWidth > box.clientWidth + 1)
        .map(box => box.closest('section').id)"""
    for width in (DESKTOP, LAPTOP):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate(scrolling) == []
