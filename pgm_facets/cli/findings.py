"""What `fit` and `demo` print."""

from typing import TYPE_CHECKING

from pgm_facets.cli.console import printable
from pgm_facets.cli.training import Training

if TYPE_CHECKING:
    from pgm_facets.models.latent_tree import LatentTreeModel


def print_findings(model: "LatentTreeModel", training: Training) -> None:
    """Print the facets and, if there are labels, how well each facet agrees with them."""
    from pgm_facets.interpret.metrics import facet_nmi

    lines = [model.summary()]
    if training.labels is not None:
        scores = facet_nmi(model, training.data, training.labels, sample_weight=training.weights)
        lines += ["", f"NMI with {training.labels.name} (1 is the same clustering, 0 unrelated):"]
        lines += [f"  {facet}  {score:.3f}" for facet, score in scores.items()]
    print(printable("\n".join(lines)), flush=True)
