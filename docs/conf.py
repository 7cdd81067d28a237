"""Sphinx's settings for the manual: sphinx-build -EW -c docs . build/site

The source folder is the whole repository, and the README is the front page, so that the pages' own
links work both there and on the site. The pages are plain Markdown: the hooks below add the
navigation, and a page for each public name.
"""

import inspect
import shutil
import sys
from pathlib import Path
from textwrap import indent

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

import pgm_facets  # noqa: E402
from docs.public_names import MODULES, exports, members  # noqa: E402

project, release = "pgm-facets", pgm_facets.__version__
extensions = ["myst_nb", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]
root_doc = "README"
include_patterns = ["*.md", "docs/*.md", "docs/api/*.rst", "tutorials/*.md", "tutorials/*.ipynb"]
exclude_patterns = [".*", "build"]

smartquotes = False  # a quoted option such as "auto" is code
myst_heading_anchors = 4
nb_execution_mode = "off"  # the stored outputs are shown; the tests run the notebooks

default_role = "literal"  # docstrings mark code with single backticks, as Markdown does
autodoc_typehints = "none"  # the docstrings give the types in the user's words
autodoc_member_order = "groupwise"
autosummary_generate = False
numpydoc_show_class_members = False
add_module_names = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = project
html_show_copyright = html_copy_source = html_domain_indices = False
html_static_path, html_css_files = ["site.css"], ["site.css"]

#: The sidebar, in order. A page of docs/ that is not named here joins the end of the guide.
CHAPTERS = {
    "Start": ["../tutorials/README", "coming-from"],
    "Guide": [
        *("finding-facets", "tables", "codebook", "reading-a-model", "using-facets"),
        *("for-a-client", "pictures-and-report", "scaling", "pgmpy", "networks", "which-method"),
    ],
    "Reference": ["api", "command", "model-files", "glossary"],
    "Background": ["method", "benchmarks", "bibliography"],
    "Development": ["../CONTRIBUTING", "architecture"],
}
_FULL_NAMES = {name.rpartition(".")[2]: name for name, _ in exports()}


def _write_api_pages(app: Sphinx) -> None:
    folder = ROOT / "docs/api"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for full_name, item in exports():
        module, _, name = full_name.rpartition(".")
        title = full_name.removeprefix("pgm_facets.")
        page = f"{title}\n{'=' * len(title)}\n\n.. currentmodule:: {module}\n\n"
        page += f"``from {module} import {name}``\n\n"
        page += f".. auto{'class' if inspect.isclass(item) else 'function'}:: {name}\n"
        if inspect.isclass(item) and (own := members(item)):
            page += f"   :members: {', '.join(own)}\n"
        (folder / f"{full_name}.rst").write_text(page, encoding="utf-8")


def _directive(name: str, options: list[str], entries: list[str]) -> str:
    body = indent("\n".join([*options, "", *entries]), "   ")
    return f"\n\n```{{eval-rst}}\n.. {name}::\n{body}\n```\n"


def _add_navigation(app: Sphinx, page: str, source: list[str]) -> None:
    if page == root_doc:
        listed = {name for names in CHAPTERS.values() for name in names}
        others = sorted({path.stem for path in ROOT.glob("docs/*.md")} - listed)
        for caption, names in (CHAPTERS | {"Guide": CHAPTERS["Guide"] + others}).items():
            pages = [f"docs/{name}" for name in names]
            source[0] += _directive("toctree", [":hidden:", f":caption: {caption}"], pages)
    elif page == "tutorials/README":
        source[0] += _directive("toctree", [":hidden:", ":glob:"], ["*"])
    elif page == "docs/api":
        for module in (module.__name__ for module in MODULES):
            names = [name for name, _ in exports() if name.rpartition(".")[0] == module]
            source[0] += f"\n\n## `{module}`"
            source[0] += _directive("autosummary", [":nosignatures:"], [f"~{n}" for n in names])
            source[0] += _directive("toctree", [":hidden:"], [f"api/{name}" for name in names])


def _link_public_names(app: Sphinx, document: nodes.document) -> None:
    """Turn `FacetFinder` or `interpret.profiles` in running text into a link to its page."""
    for code in list(document.findall(nodes.literal)):
        target = _FULL_NAMES.get(code.astext().removeprefix("interpret."))
        if target and isinstance(code.parent, nodes.paragraph):
            link = addnodes.pending_xref(
                "", code.deepcopy(), refdomain="py", reftype="obj", reftarget=target
            )
            code.replace_self(link)


def _write_front_page(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.format == "html":
        shutil.copyfile(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", _write_api_pages)
    app.connect("source-read", _add_navigation)
    app.connect("doctree-read", _link_public_names)
    app.connect("build-finished", _write_front_page)
