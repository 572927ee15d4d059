"""The papers' files say what they mean."""

import pytest

from robustlab.core.errors import ParameterError
from robustlab.papers.published import published_tables, read_paper
from robustlab.recognition.catalogue import get_method

TABLES = published_tables()
each_table = pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)


PAPER = """
paper = "A paper"
chosen = [{ text = "a floor", log_floor = 0.01, rows = ["New"] }, { text = "long models", states = 8 }]
changes = [{ text = "pink noise", noise = "pink" }]
[[table]]
name = "Its table"
source = "Table 1"
theirs = "digits"
columns = [{ label = "noisy", snr = 5 }]
rows = [{ label = "Old", method = "mfcc" }, { label = "New", method = "snmfcc" }]
claims = []
"""


def test_a_value_goes_to_the_rows_that_it_names():
    (table,) = read_paper(PAPER)
    old, new = (table.cell((row, "noisy")).method.values for row in ("Old", "New"))
    assert (old["states"], new["states"], new["log_floor"]) == (8, 8, 0.01)


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ('rows = ["New"]', 'rows = ["Old"]', "no row takes log_floor"),
        ('rows = ["New"]', 'rows = ["Old", "New"]', "no row takes log_floor"),
        ('rows = ["New"]', 'rows = ["Newer"]', "no row or column 'Newer'"),
        ("states = 8", "stats = 8", "no row takes stats"),
        ('noise = "pink"', "a0 = 0.7", "no row takes a0"),
        ("snr = 5", "srn = 5", "no row takes srn"),
        ('method = "mfcc"', 'method = "mfcc", peak_threshold = 2', "no row takes peak_threshold"),
        ("claims = []", "claims = []\nstates = 8", "no row takes states"),
    ],
)
def test_a_value_that_no_row_takes_is_an_error(right, wrong, message):
    with pytest.raises(ParameterError, match=message):
        read_paper(PAPER.replace(right, wrong))


def test_a_kind_of_speech_adds_its_own_conditions():
    both = PAPER + '[table.sentences]\nchosen = [{ text = "phones", units = "phones" }]\n'
    sentences, words = read_paper(both + '[table.words]\nchosen = [{ text = "short", states = 4 }]')
    values = [table.cell(("Old", "noisy")).method.values for table in (sentences, words)]
    assert [(one["units"], one["states"]) for one in values] == [("phones", 8), ("auto", 4)]
    assert (sentences.name, words.name) == ("Its table, on sentences", "Its table")


@each_table
def test_every_row_has_its_figures_and_every_claim_its_places(table):
    assert all(len(row.paper) in (0, len(table.columns)) for row in table.rows)
    assert all(table.cell(place, change) for place in table.places for change in table.changes.values())
    for claim in table.claims:
        places, rival_places = table.compared(claim)
        assert len(places) == len(rival_places) and {*places, *rival_places} <= set(table.places)


@each_table
def test_a_table_with_the_baseline_has_it_without_c0_too(table):
    assert "mfcc-no-c0" in {row.method for row in table.rows}


@pytest.mark.parametrize(
    ("name", "preset"), [("Multi-normalisation", "lima"), ("State-based Wiener", "beattie")]
)
def test_a_preset_is_what_its_paper_states_or_implies(name, preset):
    table = TABLES[name]
    for row in (row for row in table.rows if row.label != "OSALPC, order 12"):
        stated = {}
        for setting in (one for one in (*table.stated, *table.inferred) if one.covers((row.label, ""))):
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
