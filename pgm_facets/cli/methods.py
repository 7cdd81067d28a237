"""`pgm-facets fit --method NAME`: the clusterers of `pgm_facets.mixtures`."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pgm_facets.cli.console import flag, printable, say, show
from pgm_facets.cli.outputs import check_outputs
from pgm_facets.cli.training import Training, read_training
from pgm_facets.readwrite.atomic import atomic_write

if TYPE_CHECKING:
    import pandas as pd

_ESTIMATORS = {
    "feature-saliency": "FeatureSaliencyMixture",
    "variable-selection": "VariableSelectionMixture",
    "independent-clusterings": "IndependentClusterings",
    "grouped-mixtures": "GroupedMixtures",
    "hierarchical-ppca": "HierarchicalPPCA",
}
_EAST_ONLY = (
    *("report", "ordinal", "codebook", "smoothing", "effort", "covariance_bound"),
    *("max_time", "checkpoint", "jobs", "scheduler"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add these after EAST's flags, whose defaults are noted here."""
    parser.set_defaults(east_defaults={name: parser.get_default(name) for name in _EAST_ONLY})
    group = parser.add_argument_group("other methods, for complete and continuous tables")
    group.add_argument(
        "--method",
        choices=["east", *_ESTIMATORS],
        default="east",
        metavar="NAME",
        help=f"east (the default), or one of {', '.join(_ESTIMATORS)}, "
        "for which --out is a CSV file of labels",
    )
    group.add_argument(
        "--summary", type=Path, metavar="TXT", help="write such a method's summary to a file too"
    )


def check_flags(arguments: argparse.Namespace) -> None:
    """Refuse flags that the chosen method would ignore."""
    if arguments.method == "east":
        if arguments.summary is not None:
            raise ValueError("--summary goes with another --method; for east, use --report.")
        return
    for name, default in arguments.east_defaults.items():
        if getattr(arguments, name) != default:
            raise ValueError(f"{flag(name)} goes only with --method east.")
    if arguments.out.suffix.lower() != ".csv":
        raise ValueError(
            f"--method {arguments.method} writes labels, not a model; end --out in .csv."
        )


def run(arguments: argparse.Namespace) -> None:
    check_outputs({"--out": arguments.out, "--summary": arguments.summary}, [arguments.data])
    training = read_training(arguments)
    from pgm_facets import mixtures

    estimator = getattr(mixtures, _ESTIMATORS[arguments.method])(random_state=arguments.seed)
    estimator.fit(training.data, sample_weight=training.weights)
    posteriors = _posteriors(estimator, training.data)
    summary = printable("\n".join([estimator.summary(), *_agreement(posteriors, training)]))
    show(summary)

    labels = training.data[[]].assign(**{name: p.argmax(axis=1) for name, p in posteriors.items()})
    with atomic_write(arguments.out) as draft:
        labels.to_csv(draft, index_label="row", lineterminator="\n", compression=None)
    say(f"Wrote the clusters of {len(labels):,} rows to {arguments.out}.")
    if arguments.summary is not None:
        with atomic_write(arguments.summary) as draft:
            draft.write_text(summary + "\n", encoding="utf-8")
        say(f"Wrote the summary to {arguments.summary}.")


def _posteriors(estimator: Any, data: "pd.DataFrame") -> dict[str, Any]:
    """An array [row, cluster] for each column of labels."""
    found = estimator.predict_proba(data)
    if hasattr(found, "columns"):
        return {name: found[name].to_numpy() for name in found.columns.unique("clustering")}
    coarser = range(1, getattr(estimator, "n_levels_", 0))
    levels = {f"level_{level}": estimator.predict_proba(data, level=level) for level in coarser}
    return levels | {"cluster": found}


def _agreement(posteriors: dict[str, Any], training: Training) -> list[str]:
    if training.labels is None:
        return []
    import pandas as pd

    from pgm_facets.interpret.entropy import nmi

    classes = pd.get_dummies(training.labels, dtype=float)
    if training.weights is not None:
        classes = classes.mul(training.weights, axis=0)
    lines = ["", f"NMI with {training.labels.name} (1 is the same clustering, 0 unrelated):"]
    lines += [f"  {name}  {nmi(classes.to_numpy().T @ p):.3f}" for name, p in posteriors.items()]
    if n_unlabelled := training.labels.isna().sum():
        lines.append(f"  Rows without a label are left out: {n_unlabelled:,}.")
    return lines
