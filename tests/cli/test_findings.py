import re

import pandas as pd

from pgm_facets.cli.findings import print_alternatives


def test_a_long_ladder_takes_a_few_lines(capsys):
    counts = pd.Series(range(1, 41))
    alternatives = pd.DataFrame(
        {"n_facets": counts, "explained": counts / 100, "chosen": counts == 27}
    )
    print_alternatives(alternatives, "Ask.")
    _, heading, facets, shares, advice = capsys.readouterr().out.splitlines()
    assert "14 of 40" in heading
    assert re.fullmatch(r" +Facets +1 .* 26 +\[27\] +28 .* 40", facets)
    assert re.findall(r"\d+", shares) == re.findall(r"\d+", facets)
    assert advice == "Ask."
