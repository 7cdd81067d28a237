import pandas as pd
import pytest

from pgm_facets import DataWarning, read_table

pytestmark = pytest.mark.filterwarnings("error")

QUESTIONS = "How old are you?,It was worth the money.\n"
IMPORT_IDS = '"{""ImportId"":""QID1""}","{""ImportId"":""QID2""}"\n'
ANSWERS = "".join(f"{20 + i},{['Agree', 'Disagree'][i % 2]}\n" for i in range(20))


@pytest.mark.parametrize("extra", [QUESTIONS + IMPORT_IDS, QUESTIONS, IMPORT_IDS])
def test_qualtrics_header_rows(extra, write):
    with pytest.warns(DataWarning, match="The header is taken to run to row"):
        table = read_table(write("Q1,Q2\n" + extra + ANSWERS))
    assert table["Q1"].tolist() == list(range(20, 40))
    labels = {"Q1": "How old are you?", "Q2": "It was worth the money."}
    assert table.attrs.get("column_labels") == (labels if QUESTIONS in extra else None)


def test_skipping_them_by_hand_still_works(write):
    assert (
        len(read_table(write("Q1,Q2\n" + QUESTIONS + IMPORT_IDS + ANSWERS), skip_rows=[2, 3])) == 20
    )


def test_a_wordy_first_respondent_stays(write):
    rows = ["Neither of the two,None of the above", *["Agree,Bus", "Disagree,Car"] * 10]
    assert len(read_table(write("\n".join(["Q1,Q2", *rows])))) == 21


def test_surveymonkeys_two_rows(write):
    text = (
        "Respondent ID,How do you travel?,,,,,,Your age\n"
        ",Bus,Tram,Bike,Walk,Car,Taxi,Open-Ended Response\n"
        "101,Bus,,Bike,,,,31\n102,,Tram,,Walk,Car,Taxi,45\n"
    )
    with pytest.warns(DataWarning, match="run to row 2"):
        table = read_table(write(text))
    assert list(table) == [
        "Respondent ID",
        "Bus",
        "Tram",
        "Bike",
        "Walk",
        "Car",
        "Taxi",
        "Your age",
    ]
    assert table["Your age"].tolist() == [31, 45]
    assert table.attrs["column_labels"]["Tram"] == "How do you travel?: Tram"


def test_na_may_be_an_answer(write):
    path = write("continent\nEU\nNA\nAS\n")
    with pytest.warns(DataWarning, match="'NA' is read as an answer"):
        assert read_table(path)["continent"].tolist() == ["EU", "NA", "AS"]
    assert read_table(path, missing=["NA"])["continent"].isna().sum() == 1
    for text in ("country,x\nZA,1\nNA,1\nBW,1\n", "q,x\nYes,1\nN/A,1\n,1\n"):
        with pytest.warns(DataWarning, match="is read as missing. If it is an answer"):
            assert pd.isna(read_table(write(text)).iloc[1, 0])


def test_lists_of_codes_are_no_decimals(write):
    cells = ["1,3", "2", "1,2,4", "3,4", "1"]
    assert read_table(write("q;x\n" + "".join(f"{c};1\n" for c in cells)))["q"].tolist() == cells


@pytest.mark.parametrize("cells", [["39.1 mm", "40 mm", "38.25"], ["39,1mm", "40 MM", "38,25 mm"]])
def test_a_unit_is_left_out(cells, write):
    path = write("bill;dose\n" + "".join(f"{c};{5 + i} mg\n" for i, c in enumerate(cells)))
    for types in (None, {"bill": "number"}):
        with pytest.warns(DataWarning, match="the unit mm is left out"):
            table = read_table(path, types=types)
        assert table["bill"].tolist() == [39.1, 40, 38.25]
        assert table["dose"][0] == "5 mg"


def test_mixed_units_are_no_numbers(write):
    with pytest.raises(ValueError, match="mixes the units 'cm', 'mm'"):
        read_table(write("bill\n39.1 mm\n4.2 cm\n"), types={"bill": "number"})


@pytest.mark.filterwarnings("error")
def test_words_at_the_ends_of_a_scale_are_no_strays(tmp_path):
    answers = ["Never", "2", "3", "4", "Always"]
    pd.DataFrame({"q": answers, "age": range(5)}).to_csv(path := tmp_path / "a.csv", index=False)
    assert read_table(path)["q"].tolist() == answers


def test_a_full_stop_makes_no_other_answer_and_a_fence_no_row(tmp_path):
    (path := tmp_path / "a.csv").write_text("q,age\nAgree,1\nAgree.,2\nAgree,3\n```\n")
    with pytest.warns(DataWarning, match="merged: 'Agree.' into 'Agree'|read as a footer"):
        assert read_table(path)["q"].tolist() == ["Agree"] * 3
    with pytest.warns(DataWarning, match="'Agree.' is read as 'Agree'|read as a footer"):
        assert read_table(path, types={"q": ["Agree"]})["q"].tolist() == ["Agree"] * 3
