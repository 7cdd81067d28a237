"""One yardstick for every method's clusters, apart from the package that it measures."""

import numpy as np
import pandas as pd
from scipy.stats import entropy


def soft_nmi(posteriors: np.ndarray, labels: pd.Series | None) -> float | None:
    """NMI of `posteriors` [row, cluster] and the class, as in Poon et al. (2013), section 8.2."""
    if labels is None:
        return None
    joint = pd.DataFrame(posteriors).groupby(labels.to_numpy()).sum().to_numpy()
    classes, clusters = entropy(joint.sum(axis=1)), entropy(joint.sum(axis=0))
    information = classes + clusters - entropy(joint.ravel())
    return float(information / np.sqrt(classes * clusters)) if clusters > 0 else 0.0
