"""Figures of other programs that are not run here."""

from typing import NamedTuple


class Reference(NamedTuple):
    cpu: float
    bic: float
    nmi: float


# pltm-east, the Java program of Poon et al. (2013), with its shipped settings.
PLTM_EAST_MACHINE = "two cores of an AMD EPYC (family 26), OpenJDK 17"
PLTM_EAST = {
    "glass": Reference(54, 1937.5, 0.424),
    "wine": Reference(128, -3315.7, 0.967),
    "vote": Reference(225, -3095.3, 0.622),
    "synthetic": Reference(272, -14195.1, 0.847),
    "yeast": Reference(432, 19891.3, 0.181),
    "nba": Reference(678, -4021.5, 0.182),
}

# Poon et al. (2013), Table 6: NMI, the mean of ten runs.
TABLE_6_METHODS = ("PLTM", "GS", "CVS", "LFJ", "PGMM", "mclust")
TABLE_6 = {
    "synthetic": (0.85, 0.69, 0.34, 0.56, 0.56, 0.64),
    "glass": (0.43, 0.38, 0.29, 0.35, 0.28, 0.33),
    "image": (0.71, 0.65, 0.41, 0.51, 0.52, 0.66),
    "vehicle": (0.40, 0.31, 0.23, 0.27, 0.25, 0.36),
    "wine": (0.97, 0.83, 0.71, 0.70, 0.50, 0.69),
    "zernike": (0.50, 0.39, 0.33, 0.45, 0.44, 0.41),
    "ionosphere": (0.36, 0.26, 0.41, 0.13, 0.57, 0.32),
    "iris": (0.76, 0.74, 0.87, 0.68, 0.73, 0.76),
    "wdbc": (0.45, 0.36, 0.34, 0.41, 0.44, 0.68),
    "yeast": (0.18, 0.22, 0.04, 0.11, 0.16, 0.11),
}
PAPER_NMI = {name: scores[0] for name, scores in TABLE_6.items()}


class Fold(NamedTuple):
    bic: float
    held_out: float
    bridged_islands_cpu: float | None = None


# The best that any method reaches on the first fold in Rodriguez-Sanchez et al. (2020), whose
# continuous models have no pouches. Bridged Islands was timed on the machine above.
FOLDS = {
    "vote": Fold(-1662.5, -140.2, 15),
    "alarm": Fold(-9640.9, -1839.6, 55),
    "coil_42": Fold(-45733.1, -6605.6, 194),
    "news_100": Fold(-215375.3, -17039.8),
    "webkb_336": Fold(-73965.4, -10018.9),
    "wine": Fold(-3141.8, -310.5),
    "nba": Fold(-4015.7, -408.2),
    "vehicle": Fold(-42452.3, -4565.5),
    "wdbc": Fold(9861.7, 831.4),
}
