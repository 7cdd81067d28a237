import errno
import os
import re
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

from pgm_facets import FacetFinder, LatentTreeModel, interpret

FIND = "find homes.csv --effort 1 --jobs 1"
FILES = ["homes-clusters.csv", "homes-model.json", "homes-report.html"]
MONEY, HOUSE = ["pay", "savings", "car"], ["area", "garden", "rent"]


@pytest.fixture
def homes(tmp_path):
    """Two facets of two clusters and a column of noise, saved as homes.csv."""
    rng = np.random.default_rng(0)
    rich, rural = rng.integers(2, size=(2, 300))
    table = pd.DataFrame(
        {name: rng.normal(20 + 5 * rich).round(2) for name in MONEY}
        | {name: rng.normal(20 + 4 * rural).round(2) for name in HOUSE}
        | {"noise": rng.normal(size=300).round(2), "class": np.array(["poor", "rich"])[rich]}
    )
    table.to_csv(tmp_path / "homes.csv", index=False)
    return table


@pytest.fixture
def no_search(monkeypatch):
    monkeypatch.setattr(FacetFinder, "_prepare", lambda *_: pytest.fail("The search began."))


@pytest.fixture
def after_search(monkeypatch, tmp_path):
    """Have something happen between the search and the writing."""
    (tmp_path / "spare").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "spare"))
    fit = FacetFinder.fit

    def arrange(event):
        monkeypatch.setattr(FacetFinder, "fit", lambda *a, **k: (fit(*a, **k), event())[0])

    return arrange


def written():
    return sorted(path.name for path in Path().glob("*-*"))


def facets(path="homes-model.json"):
    table = interpret.facet_table(LatentTreeModel.load(path))
    return sorted(sorted(columns) for columns in table["columns"])


def test_no_flag_is_needed(command, homes):
    result = command("find homes.csv")
    assert result.status == 0
    assert "warning" not in result.err
    assert written() == FILES
    assert all(name in result.err for name in FILES)
    assert facets() == [sorted(HOUSE), sorted([*MONEY, "class"])]
    assert "Unrelated to any facet: noise." in result.out
    assert "Coarser and finer answers" in result.out
    assert "--n-facets N" in result.out
    clusters = pd.read_csv("homes-clusters.csv")
    assert list(clusters) == ["row", "Y1", "Y2"]
    assert clusters["row"].tolist() == list(range(2, 302))
    assert adjusted_rand_score(clusters["Y1"], homes["class"]) == 1


def test_the_flags_give_the_classic_latent_profile_model(command, homes):
    assert command(f"{FIND} --ignore class --n-facets 1 --n-clusters 3 --no-shapes").status == 0
    model = LatentTreeModel.load("homes-model.json")
    assert (set(model.latents), model.n_parameters) == ({"Y1"}, 2 + 3 * 2 * 7)


def test_the_model_is_the_one_that_python_gives(command, homes):
    homes.assign(w=[1, 3] * 150, floor=[0, 1, 2] * 100).to_csv("homes.csv", index=False)
    result = command(
        f"{FIND} --label class --weights w --weight-type count --seed 3 --smoothing 2 "
        "--n-facets 2 --max-clusters 3 --min-cluster-size 10% --groups pay,car area,rent "
        "--ordinal floor=2,0,1"
    )
    assert re.search(r"NMI with class.*\n +Y\d +\d", result.out)
    finder = FacetFinder(
        n_facets=2,
        max_clusters=3,
        min_cluster_size=0.1,
        groups=[["pay", "car"], ["area", "rent"]],
        ordinal={"floor": [2, 0, 1]},
        weight_type="count",
        smoothing=2,
        effort=1,
        random_state=3,
        show_progress=False,
    )
    data = pd.read_csv("homes.csv")
    finder.fit(data.drop(columns=["class", "w"]), sample_weight=data["w"]).model_.save("py.json")
    assert Path("homes-model.json").read_text() == Path("py.json").read_text()


@pytest.mark.parametrize(
    ("flags", "groups"),
    [
        ("--groups pay,car area,rent", [["pay", "car"], ["area", "rent"]]),
        ("--groups pay car --groups area rent", [["pay", "car"], ["area", "rent"]]),
        ("--groups 'pay, car'", [["pay", "car"]]),
        ("--groups 'a, b' pay", [["a, b", "pay"]]),
        ("""--groups '"a, b",pay'""", [["a, b", "pay"]]),
    ],
)
def test_ways_to_write_groups(flags, groups, command, homes, monkeypatch):
    def tell(finder, *_, **__):
        raise ValueError(repr(finder.groups))

    monkeypatch.setattr(FacetFinder, "fit", tell)
    homes.rename(columns={"noise": "a, b"}).to_csv("homes.csv", index=False)
    assert command(f"{FIND} {flags}").failed_with(repr(groups))


def test_compared_columns_are_held_out_and_shown(command, homes):
    homes.assign(zone=[1, 2, 3] * 100, id=[f"h{i}" for i in range(300)]).to_csv(
        "homes.csv", index=False
    )
    result = command(
        f"{FIND} --compare class zone --categorical zone --workbook homes.xlsx --fit-tables "
        "--keep id --probabilities"
    )
    assert result.status == 0
    assert facets() == [sorted(HOUSE), sorted(MONEY)]
    assert re.search(r"Y\d  class = rich: 0% in C1, 100% in C2 \(p < 0.001\)", result.out)
    page = Path("homes-report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("rich", "Adjusted BIC"))
    compared = pd.read_excel("homes.xlsx", "Comparisons")
    rich = compared.query("category == 'rich'").groupby("facet")["estimate"].agg(np.ptp)
    assert sorted(rich) == pytest.approx([0, 1], abs=0.15)
    assert compared.query("column == 'zone'")["category"].nunique() == 3
    assert list(pd.read_csv("homes-clusters.csv"))[:5] == ["row", "id", "Y1", "Y2", "P(Y1=C1)"]


def test_the_screen_the_report_and_the_workbook_share_their_comparisons(
    command, homes, monkeypatch
):
    from pgm_facets.display import comparisons

    counted = Mock(wraps=comparisons.tabulate_outcomes)
    monkeypatch.setattr(comparisons, "tabulate_outcomes", counted)
    assert command(f"{FIND} --compare class --workbook homes.xlsx").status == 0
    assert [call.args[1] for call in counted.call_args_list] == ["Y1", "Y2"]


def test_a_compared_number_is_printed_with_its_means(command, homes):
    printed = command(f"{FIND} --compare car").out
    lines = re.findall(r"mean car: (\S+) in C1, (\S+) in C2", printed)
    widest = max(np.array(lines, dtype=float), key=np.ptp)
    assert widest == pytest.approx(homes.groupby("class")["car"].mean().to_numpy(), abs=0.1)


def test_a_table_with_no_facet_ends_well(command, homes):
    homes.apply(np.random.default_rng(0).permutation)[["noise", "class"]].assign(
        age=np.random.default_rng(1).gamma(2, 9, 300),
        kind=["a", "b"] * 150,
        tag=["x", "y", "z"] * 100,
    ).to_csv("homes.csv", index=False)
    result = command(f"{FIND} --compare kind --label tag --workbook homes.xlsx --stability")
    assert result.status == 0
    assert "there is no facet" in result.out
    assert "NMI" not in result.out
    assert written() == FILES
    assert command("predict homes-model.json homes.csv --out again.csv").status == 0
    assert Path("again.csv").read_text() == Path("homes-clusters.csv").read_text()
    assert len(pd.read_csv("again.csv")) == 300


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--out run.2", ["run.2-clusters.csv", "run.2-model.json", "run.2-report.html"]),
        ("--out sub", [f"sub/{name}" for name in FILES]),
        ("--out m.bif --report r.html", ["m-clusters.csv", "m.bif", "r.html"]),
    ],
)
def test_the_files_can_be_named(flags, expected, command, homes):
    Path("sub").mkdir()
    assert command(f"{FIND} {flags}").status == 0
    found = {path.as_posix() for path in Path().rglob("*.*")}
    assert found == {"homes.csv", *expected}


@pytest.mark.parametrize("name", [*FILES, "book.xlsx"])
def test_nothing_is_overwritten_unasked(name, command, homes, no_search):
    Path(name).write_text("mine")
    result = command(f"{FIND} --workbook book.xlsx")
    assert result.failed_with(f"would replace {name}. Add --overwrite")
    assert Path(name).read_text() == "mine"


def test_overwriting_can_be_asked_for(command, homes):
    Path("homes-model.json").write_text("old")
    assert command(f"{FIND} --overwrite --n-facets 1").status == 0
    assert len(facets()) == 1


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--out nowhere/", "its folder does not exist"),
        ("--out clusters.csv", "leave off .csv"),
        ("--report homes.csv --overwrite", "would overwrite an input"),
        ("--checkpoint homes-model.json", "would overwrite the file of --out"),
        ("--checkpoint state.txt", "must end in .json or .bif"),
        ("--workbook book.csv", "must end in .xlsx"),
        ("--compare clas", "Did you mean 'class'?"),
        ("--compare same", "Column 'same' cannot be used"),
        ("--keep nois", "Did you mean 'noise'?"),
        ("--n-facets 0", "--n-facets must be"),
        ("--max-clusters 1", "--max-clusters must be"),
        ("--min-cluster-size few", "should be like 50, 0.05 or 5%"),
        ("--min-cluster-size 100%", "should be like 50, 0.05 or 5%"),
        ("--smoothing much", "not a number, auto or none"),
        ("--smoothing -1", "--smoothing must be"),
    ],
)
def test_mistakes_are_refused_before_the_search(flags, message, command, homes, no_search):
    homes.assign(same=1).to_csv("homes.csv", index=False)
    assert command(f"{FIND} {flags}").failed_with(message)
    assert not written()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--n-facets 9", "--n-facets 9 is impossible"),
        ("--min-cluster-size 200", "--min-cluster-size 200 is more than half"),
        ("--groups pay,wage", "--groups names 'wage'"),
    ],
)
def test_an_impossible_request_names_its_flag(flags, message, command, homes):
    assert command(f"{FIND} {flags}").failed_with(message)


def lock(monkeypatch, name):
    """As Excel does on Windows."""
    Path(name).write_text("open in Excel")
    open_file = Path.open

    def open_unless_locked(path, mode="r", *args, **kwargs):
        if path.name == name and path.parent.resolve() == Path.cwd() and "+" in mode:
            raise PermissionError(errno.EACCES, "Permission denied")
        return open_file(path, mode, *args, **kwargs)

    monkeypatch.setattr(Path, "open", open_unless_locked)


@pytest.mark.parametrize("name", ["homes-clusters.csv", "book.xlsx"])
def test_a_file_held_by_excel_is_noticed_first(name, command, homes, no_search, monkeypatch):
    lock(monkeypatch, name)
    assert command(f"{FIND} --overwrite --workbook book.xlsx").failed_with("such as Excel")


def test_a_file_opened_during_the_search_costs_nothing(command, homes, after_search, monkeypatch):
    after_search(lambda: lock(monkeypatch, "book.xlsx"))
    result = command(f"{FIND} --overwrite --workbook book.xlsx")
    assert result.status == 1
    assert written() == FILES
    spare = re.search(r"The workbook is saved as (.*)\.", result.err)[1]
    assert len(pd.read_excel(spare, "Memberships")) == 300


def test_a_folder_that_vanishes_costs_nothing(command, homes, after_search):
    Path("out").mkdir()
    after_search(Path("out").rmdir)
    result = command(f"{FIND} --out out")
    assert result.status == 1
    assert "2 facets" in result.out
    spares = sorted(Path("spare").glob("*/*"), key=lambda path: path.name)
    assert [path.name for path in spares] == FILES
    assert all(str(path) in result.err for path in spares)
    assert len(facets(spares[1])) == 2


def test_a_file_that_appears_during_the_search_is_kept(command, homes, after_search):
    after_search(lambda: Path("homes-model.json").write_text("another run's"))
    result = command(FIND)
    assert Path("homes-model.json").read_text() == "another run's"
    assert len(facets(re.search(r"The model is saved as (.*)\.", result.err)[1])) == 2


def test_a_reader_that_leaves_costs_no_file(homes, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as closed:
        subprocess.run(
            [sys.executable, "-m", "pgm_facets", *FIND.split()],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])},
            stdout=closed,
            check=True,
        )
    assert all((tmp_path / name).exists() for name in FILES)


def test_a_run_that_is_cut_short_resumes_from_its_checkpoint(command, homes):
    first = command(f"{FIND} --checkpoint state.json --max-time 1e-9")
    assert first.status == 0
    assert "cut short" in first.err
    assert written() == FILES
    assert command(f"{FIND} --checkpoint state.json --overwrite").status == 0
    assert facets() == facets("state.json") == [sorted(HOUSE), sorted([*MONEY, "class"])]
