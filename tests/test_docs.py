import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

from pgm_facets import LatentTreeModel
from pgm_facets.cli import _SUBCOMMANDS, _build_parser, main
from pgm_facets.cli.demo import voters
from tests.models.test_documented_examples import blocks

ROOT = Path(__file__).resolve().parents[1]
PAGES = sorted([*ROOT.glob("*.md"), ROOT / "tutorials/README.md", *ROOT.glob("docs/*.md")])
each_page = pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Work where the demo's table is."""
    monkeypatch.chdir(tmp_path)
    voters().to_csv("voters.csv", index=False)


def run(path, **replacements):
    """The names that the Python examples of a page leave."""
    code, names = "\n".join(blocks(path, "python")), {"__name__": "__main__"}
    for old, new in replacements.items():
        assert old in code
        code = code.replace(old, new)
    exec(code, names)
    return names


def commands(path):
    lines = "".join(blocks(path, "sh")).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("pgm-facets")]


def anchors(path):
    headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_to_files_and_headings(path):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", path.read_text("utf-8")):
        target = path.parent / name if name else path
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_the_architecture_names_every_room_and_only_real_files():
    text, package = (ROOT / "docs/architecture.md").read_text("utf-8"), ROOT / "pgm_facets"
    rooms = dict(re.findall(r"^\| `(\w+)` \|.*\| (`.*`) \|$", text, re.MULTILINE))
    assert set(rooms) == {path.parent.name for path in package.glob("*/__init__.py")}
    files = [f"{room}/{name}" for room in rooms for name in re.findall("`(.*?)`", rooms[room])]
    files += re.findall(rf"`((?:{'|'.join(rooms)})/[\w/]+\.py)`", text)
    assert [name for name in files if not (package / name).exists()] == []


@pytest.mark.parametrize("subcommand", _SUBCOMMANDS)
def test_the_command_page_has_every_flag(subcommand, capsys):
    with pytest.raises(SystemExit):
        main([subcommand, "--help"])
    flags = set(re.findall(r"^  (--[\w-]+)", capsys.readouterr().out, re.MULTILINE))
    assert flags
    assert flags <= set(re.findall(r"--[\w-]+", (ROOT / "docs/command.md").read_text("utf-8")))


@pytest.mark.parametrize("path", list(filter(commands, PAGES)), ids=lambda path: path.name)
def test_commands_parse_and_those_on_the_demos_table_run(path, folder):
    for words in commands(path):
        _build_parser().parse_args(words)
        if "voters.csv" in words:
            assert main(words) == 0


def test_the_readme_runs(folder):
    Path("voters.csv").rename("survey.csv")
    assert len(run(ROOT / "README.md")["model"].facets) > 1


def test_finding_facets_runs(folder):
    names = run("finding-facets.md")
    assert len(names["steered"].model_.facets) == 2
    assert names["pipeline"].score(names["data"], names["vote"]) > 0.8


def test_reading_a_model_runs(folder):
    names = run("reading-a-model.md", **{"n_resamples=5": "n_resamples=1, effort=1"})
    assert names["named"].states["Politics"][0] == "largest"
    assert names["coarse"].get_cardinality(names["best"]) == 2
    assert list(names["trust"].index) == list(names["model"].facets)


def test_pictures_and_report_runs(folder):
    import matplotlib.pyplot as plt

    run("pictures-and-report.md")
    plt.close("all")
    assert all(Path(name).stat().st_size for name in ("voters.html", "voters.xlsx", "tree.pdf"))


def test_which_method_runs():
    assert "flavanoids" in run("which-method.md")["model"].selected_


def test_the_latent_class_model_of_coming_from_is_that_of_stepmix():
    stepmix = pytest.importorskip("stepmix")
    names = run("coming-from.md")
    model, data = names["model"], names["data"]
    codes = data.apply(lambda column: column.cat.codes)
    theirs = stepmix.StepMix(3, measurement="categorical", n_init=3, random_state=0, progress_bar=0)
    assert -2 * model.bic_score(data) == pytest.approx(theirs.fit(codes).bic(codes), abs=1)


def test_scaling_runs(folder):
    distributed = pytest.importorskip("distributed")
    Path("visits").mkdir()
    voters().to_parquet("visits/part.parquet")
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        changes = {"tcp://HOST:8786": cluster.scheduler_address, "frac=0.01": "frac=0.5"}
        run("scaling.md", **changes, **{"effort=4": "effort=3", "effort=5": "effort=1"})
    assert len(pd.read_parquet("clusters")) == len(pd.read_parquet("probabilities")) == 944
    assert LatentTreeModel.load("voters.checkpoint.json").facets
