import pandas as pd
import pytest

from pyrelstan.errors import DataError, DataWarning
from pyrelstan.tables import read_table

TABLE = "unit,hours,status\nA,100,F\nB,250,S\nC,400,F\n"


@pytest.mark.parametrize(
    "ending",
    [
        "Total,750,\n",
        "\nGrand total:,750,3\n",
        "Summe,750,\nMittelwert,250,\n",
        ",750,\n",
        ",Total,3\n",
        "Total,750,F\n",
        "Total,999,\nSource: the plant's log\n",
        "\nChecked by the night shift\n",
    ],
)
def test_rows_under_the_table_are_left_out_and_reported(saved, ending):
    with pytest.warns(DataWarning, match=r"Left out row [56]"):
        table = read_table(saved(TABLE + ending), ["hours"])
    assert table.numbers("hours").tolist() == [100, 250, 400]


def test_a_block_of_statistics_is_left_out_whole(saved):
    text = "unit,hours\nA,100\nB,250\nC,400\nTotal,750\nMean,250\nMedian,250\nMax,400\n"
    with pytest.warns(DataWarning, match="row 5.*likewise: 6, 7, 8"):
        assert len(read_table(saved(text), ["hours"])) == 3
    with pytest.raises(DataError, match="totals=True"):
        read_table(saved(text.replace("Total,750\n", "")), ["hours"])


def test_a_total_loss_above_the_totals_is_kept(saved):
    with pytest.warns(DataWarning, match="row 5"):
        table = read_table(saved("mode,hours\nleak,1\nleak,2\ntotal loss,7\nTotal,10\n"))
    assert table.numbers("hours").tolist() == [1, 2, 7]


def test_subtotals_are_left_out(saved):
    text = "plant,hours\nA,1\nA,2\nA Total,3\nB,4\nB,6\nB Total,10\nGrand Total,13\n"
    with pytest.warns(DataWarning, match="row 4.*likewise: 7, 8"):
        assert read_table(saved(text), ["hours"]).numbers("hours").tolist() == [1, 2, 4, 6]


def test_a_label_need_not_come_first(saved):
    text = "site,unit,hours,note\nN,A,100,x\nN,B,250,y\nN,Mean,175,\nS,C,90,z\nS,Total,90,\n"
    with pytest.warns(DataWarning, match="row 4.*likewise: 6"):
        assert len(read_table(saved(text), ["hours"])) == 3


def test_a_row_of_units_is_left_out(saved):
    with pytest.warns(DataWarning, match="row 2.*units"):
        assert len(read_table(saved("t,temp,s\n(h),[°C],\n1,2,F\n"), ["t"])) == 1


@pytest.mark.parametrize("text", ["hours\n100\n250\n400\n750\n", TABLE + "Total,90,F\n"])
def test_a_doubtful_last_row_is_asked_about(saved, text):
    with pytest.raises(DataError, match=r"row 5.*totals=True.*totals=False"):
        read_table(saved(text), ["hours"])
    assert len(read_table(saved(text), ["hours"], totals=True)) == 3
    assert len(read_table(saved(text), ["hours"], totals=False)) == 4


@pytest.mark.parametrize(
    "text",
    [
        TABLE + "D,750,F\n",
        "age,tested,failed\n1,10,1\n2,10,1\n3,10,2\n4,10,4\n",
        "hours,duty\n1,light\n2,light\n3,average\n4,max\n5,light\n6,average\n",
        "hours,loss\n5,total\n7,partial\n8,partial\n9,partial\n11,total\n",
    ],
)
def test_data_that_only_resemble_totals_are_kept(saved, text):
    assert len(read_table(saved(text))) == text.count("\n") - 1


def test_a_dataframes_totals_are_found_too():
    frame = pd.DataFrame({"unit": ["A", "B", "Total"], "hours": [1, 2, 3]})
    with pytest.warns(DataWarning, match="row 2"):
        assert read_table(frame).others([])["unit"].tolist() == ["A", "B"]
