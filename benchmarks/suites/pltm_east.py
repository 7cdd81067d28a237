"""Against the authors' Java program, under its covariance bound and its column types."""

from collections.abc import Iterator
from statistics import fmean, geometric_mean, median

from benchmarks.measure import Cost
from benchmarks.ours import SEEDS, search, search_seeds
from benchmarks.published import PLTM_EAST, PLTM_EAST_MACHINE
from benchmarks.selection import Selection
from benchmarks.tables import Row, Table, at_least

OPTIONS = {"covariance_bound": "published", "categorical": ()}
# On vote, a plain latent class model beats the Java program, and sets the bar.
BIC_GOALS = {name: reference.bic - 1 for name, reference in PLTM_EAST.items()} | {"vote": -3087.0}
MAX_CPU = {"wine": 3, "nba": 15}
MAX_WALL = {"image": 20, "ionosphere": 20, "wdbc": 20, "vehicle": 20, "zernike": 120}
MAX_PEAK = {"zernike": 1000}


def run(selection: Selection) -> Iterator[Table]:
    yield _against_reference(selection)
    yield _large_sets(selection)


def _against_reference(selection: Selection) -> Table:
    rows: list[Row] = []
    speedups = []
    for name in selection.pick(PLTM_EAST, quick=("glass", "wine", "vote")):
        searches = search_seeds(selection.labelled(name), SEEDS, **OPTIONS)
        reference, bics = PLTM_EAST[name], [found.bic for found in searches]
        cpu, wall, peak = zip(*(found.cost for found in searches), strict=True)
        cost = Cost(fmean(cpu), fmean(wall), max(peak))
        speedups.append(reference.cpu / cost.cpu)
        rows.append(
            {
                "data": name,
                "BIC: worst / median / best": " / ".join(
                    f"{pick(bics):,.1f}" for pick in (min, median, max)
                ),
                "their BIC": reference.bic,
                "BIC goal": BIC_GOALS[name],
                "seeds at goal": at_least(sum(bic >= BIC_GOALS[name] for bic in bics), 4, "d"),
                "NMI": fmean(found.nmi or 0 for found in searches),
                "their NMI": reference.nmi,
                **cost.cells(max_cpu=MAX_CPU.get(name)),
                "their CPU s": reference.cpu,
                "times less CPU": at_least(speedups[-1], 100, ",.0f"),
            }
        )
    if len(rows) == len(PLTM_EAST):
        mean = at_least(geometric_mean(speedups), 250, ",.0f")
        rows.append({"data": "geometric mean", "times less CPU": mean})
    return Table(
        "Against pltm-east",
        rows,
        f'`covariance_bound="published"`, `categorical=[]`; NMI and times are means over '
        f"{len(SEEDS)} seeds. Their figures were measured once, on {PLTM_EAST_MACHINE}.",
    )


def _large_sets(selection: Selection) -> Table:
    rows: list[Row] = []
    for name in selection.pick(MAX_WALL):
        found = search(selection.labelled(name), **OPTIONS)
        rows.append(
            {
                "data": name,
                "facets": len(found.n_states),
                "BIC": found.bic,
                "NMI": found.nmi,
                **found.cost.cells(max_wall=MAX_WALL[name], max_peak=MAX_PEAK.get(name)),
            }
        )
    return Table(
        "The large sets of Poon et al. (2013)",
        rows,
        "The same options, seed 0. The paper reports about five hours each for image, ionosphere "
        "and wdbc, and 2.5 days for zernike, on older hardware.",
    )
