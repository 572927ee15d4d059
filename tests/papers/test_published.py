"""The papers' files say what they mean."""

import pytest

from robustlab.papers.published import CONDITION_OPTIONS, DATASET_OPTIONS, published_tables
from robustlab.recognition.catalogue import get_method

TABLES = published_tables()
each_table = pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)


@each_table
def test_every_value_reaches_some_cell_and_every_label_exists(table):
    rows, columns = ({entry.label for entry in part} for part in (table.rows, table.columns))
    shared = {*CONDITION_OPTIONS, *DATASET_OPTIONS}
    siblings = [
        row for other in TABLES.values() if other.source[:20] == table.source[:20] for row in other.rows
    ]
    for setting in (
        *table.stated,
        *table.chosen,
        *(one for change in table.changes.values() for one in change),
    ):
        assert set(setting.rows) <= rows and set(setting.columns) <= columns, setting
        methods = [get_method(row.method) for row in siblings if row.label in (setting.rows or [row.label])]
        assert set(setting.values) <= shared.union(*(method.parameters for method in methods)), setting
    for row in table.rows:
        assert len(row.paper) in (0, len(columns))
        for column in table.columns:
            assert {*row.values, *column.values} <= {*CONDITION_OPTIONS, *get_method(row.method).parameters}
    for claim in table.claims:
        places, rival_places = table.compared(claim)
        assert len(places) == len(rival_places) and {*places, *rival_places} <= set(table.places)


@each_table
def test_a_table_with_the_baseline_has_it_without_c0_too(table):
    assert "mfcc-no-c0" in {row.method for row in table.rows}


@pytest.mark.parametrize(
    ("name", "preset"), [("Multi-normalisation", "lima"), ("State-based Wiener", "beattie")]
)
def test_a_preset_is_what_its_paper_states(name, preset):
    table = TABLES[name]
    for row in (row for row in table.rows if row.label != "OSALPC, order 12"):
        stated = {}
        for setting in (one for one in table.stated if one.covers((row.label, ""))):
            stated |= setting.values
        for how_the_noise_is_estimated in ("noise_ms", "scope", "estimate_gain"):
            stated.pop(how_the_noise_is_estimated, None)
        assert get_method(row.method, preset=preset) == get_method(row.method).set_known(stated), row.label


@pytest.mark.parametrize(
    ("name", "claim", "printed"),
    [
        ("MC-SNSC, car", 0, 76.22 - 65.49),
        ("MC-SNSC, exhibition", 0, 68.01 - 59.56),
        ("SDCN and CDCN", 8, 74.9 - 76.5),
    ],
)
def test_the_papers_lead_is_the_one_it_prints(name, claim, printed):
    assert TABLES[name].lead(TABLES[name].claims[claim]) == pytest.approx(printed, abs=0.02)


def test_a_change_touches_only_its_rows_and_comes_last():
    table = TABLES["SNMFCC"]
    change = table.changes["only method 1 tuned"]
    floors = [
        table.cell((row, "5 dB"), change).method.values["variance_floor"] for row in ("Method 1", "Method 2")
    ]
    assert floors == [0.3, 0.08]


def test_a_split_that_the_corpus_does_not_allow_gives_way_to_its_own(voices, tiny):
    table = TABLES["State-based Wiener"]
    assert [table.dataset(corpus).split for corpus in (voices, tiny)] == ["within-speakers", "official"]
