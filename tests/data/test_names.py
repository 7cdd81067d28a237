import numpy as np
import pandas as pd
import pytest

from pgm_facets import read_table
from pgm_facets.data.messages import collecting_warnings
from tests.data.surveys import items, learn

ITEMS = items(100)


def with_noise(names):
    cells = np.random.default_rng(0).integers(4, size=(100, len(names)))
    return pd.DataFrame(cells, columns=names).join(ITEMS)


@pytest.mark.parametrize(
    "names",
    [
        "Q3_First Click,Q3_Last.Click,Q3_Page_Submit,intro_Click Count",
        "Q1_DO_1,Q12_DO,FL_10_DO_Block2,DO-Q-Q4",
        "ResponseID,ResponseSet,Status,Finished,LocationAccuracy,grid_DO_3",
        "id,submitdate,lastpage,startlanguage,seed,interviewtime,groupTime71,a1Time",
        "redcap_event_name,redcap_repeat_instance,intake_complete,intake_timestamp",
        "start,deviceid,_id,_uuid,_submission_time,_status,__version__,_index",
        "psu,stratum,dweight,SDMVPSU,pspwght,repwt12,Sampling Weight",
    ],
)
def test_records_and_design_columns_are_set_aside_or_said(names):
    frame = with_noise(names := names.split(","))
    assert learn(frame)[0].schema.set_aside == tuple(names)
    table, said = learn(frame, as_survey=False)
    assert not table.schema.set_aside
    assert repr(names[0]) in said


def test_like_names_in_other_tables_stay():
    names = [
        "Status",
        "start",
        "seed",
        "weight",
        "surface_DO",
        "task_complete",
        "WaitTime",
        "V1",
        "repwt",
    ]
    assert not learn(with_noise(names))[1]


def test_a_weight_is_known_by_its_mean():
    weights = np.random.default_rng(0).lognormal(size=100)
    assert learn(ITEMS.assign(wt=weights / weights.mean()))[0].schema.set_aside == ("wt",)
    assert not learn(ITEMS.assign(wt=weights))[0].schema.set_aside


@pytest.mark.parametrize("read", [read_table, pd.read_csv])
def test_the_legacy_header_of_qualtrics(tmp_path, read):
    labels = ["ResponseID", "ResponseSet", "Status", "Finished", "Timing-Page Submit"]
    frame = with_noise(["V1", "V2", "V7", "V10", "Q5_3"])
    header = pd.DataFrame([labels + [f"Item {name}" for name in ITEMS]], columns=frame.columns)
    pd.concat([header, frame]).to_csv(tmp_path / "old.csv", index=False)
    with collecting_warnings():
        table, _ = learn(read(tmp_path / "old.csv"))
    assert table.schema.columns == tuple(ITEMS)
    assert table.weights.sum() == 100
