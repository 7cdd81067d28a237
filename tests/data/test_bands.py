import numpy as np
import pytest

from pgm_facets.data.bands import rank_by_number


@pytest.mark.parametrize(
    "levels",
    [
        "Under $500|$500-$999|$1k-$5k|$5k-$20k|$20k+",
        "<500|500-1k|1-5k|5k-1m|>1M",
        "$250K to $1M|$1M to $1.5B|More than $1.5B",
        "Less than 900 thousand|1-2 million|3 million or more",
        "0 - 499 \u20ac|500 - 999 \u20ac|1.000 - 1.999 \u20ac|3.000 \u20ac +",
        "500 - 999|1 000 - 1 999|5\u202f000+",
        "CHF 500\u2013999|CHF 1'000\u20134'999|CHF 10'000\u201320'000",
        "0,5 - 0,9|1 - 1,4|1,5 - 10",
        "50,000-99,999|1,00,000-4,99,999|5-10 lakh",
        "Under 500 m|500 m - 1 km|1 - 5 km|Over 20 km",
        "250-500 g|0.5-1 kg|2 kg+",
        "Less than 30 minutes|30 min to 1 hour|1-2 hours|More than 2 hours",
        "0-6 months|7-11 months|1-2 years|3-5 years|6+ years",
        "6 months|2 years|10 years",
        "Less than a week|1-3 weeks|1-6 months|More than a year",
        "unter 18|18 bis 29|30 bis 64|65 und \u00e4lter",
        "moins de 18 ans|de 18 \u00e0 24 ans|plus de 24 ans",
        "Below -10|-10 to -5|-5 to 0|0 to 15",
        "(-inf, 2.5]|(2.5, 10.0]|(10.0, inf]",
        "[0,500)|[500,1e+03)|[1e+03,2e+03]",
        "None|1|2|3-5|More than 5",
        "0|1|2 children|3 or more",
        "1-9 employees|10-999 employees|1k-5k employees",
        "Low (0-5)|Medium (6-10)|High (11-20)",
        "0-10%|10-50%|50-100%",
        "0_17|18_34|35_99",
        "18-25|25-35|35-100",
        "1st|2nd|10th",
        "1. Under $500|2. $500-$999|3. $1k+",
        "1 - Poor|2|3|4 - Good",
        "2019-20|2020-21|2021-22",
        "8:00-9:30|9:30-12:00|12:00-17:00",
    ],
)
def test_the_true_order(levels):
    levels = levels.split("|")
    shuffled = np.random.default_rng(0).permutation(levels).tolist()
    ranks = rank_by_number(shuffled)
    assert ranks is not None
    assert [shuffled[place] for place in np.argsort(ranks)] == levels


@pytest.mark.parametrize(
    "answers",
    [
        "1-2 Jahre|3-5 Jahre|6-11 Monate",
        "unter 6 Monate|1-2 Jahre|3-5 Jahre",
        "1 Jahr|2 Jahre|6 Monate",
        "1-2 mil|3-4 millones|500-900",
        "1-2 times a week|3-4 times a month|5-6 times a year",
        "9am-11am|12pm-1pm|2pm-5pm",
        "1-5 kg|6-9 km|10-20 kg",
        "0-50|20-30|40-90",
        "Region 1|Region 2|Region 3",
        "4 wheel drive|2 door|Other",
    ],
)
def test_or_none(answers):
    assert rank_by_number(answers.split("|")) is None
