"""Grids, screening and tuning."""

import warnings

import numpy as np
import pytest

import robustlab as rl
from robustlab.core.parameters import Parameter
from robustlab.experiments.cells import Cell
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.screening import (
    grid_of,
    is_number,
    neighbours,
    parameter_label,
    sweepable,
    typed_values,
)
from robustlab.experiments.tuning import best_setting
from robustlab.experiments.verdicts import compare, unseen_speaker_indices

DECLARED = {
    (name, declared.default): declared
    for method in rl.methods().values()
    for name, declared in sweepable(method).items()
}


class Muffled(rl.Mfcc):
    """Its floor harms clean speech, and its other parameter does nothing."""

    floor: float = rl.parameter(0.5, "Added to every band")
    idle: int = rl.parameter(0, "Nothing at all")

    def compress(self, bands):
        return np.log(bands.values + self.floor**8)


@pytest.mark.parametrize("count", [3, 5, 9])
def test_every_grid_is_legal_and_holds_the_default_and_the_papers_value(count):
    for (name, _), declared in DECLARED.items():
        grid = grid_of(declared, count)
        assert [declared.parse(name, value) for value in grid] == grid and len(set(grid)) == len(grid)
        assert {declared.default, declared.paper} - {None} <= set(grid), name
        if is_number(declared):
            assert (grid[0], grid[-1]) == (declared.low, declared.high) and len(grid) <= 2 * count + 1, name


def test_every_parameter_moves_both_ways_where_it_can_and_has_a_label_and_help():
    for (name, value), declared in DECLARED.items():
        near = neighbours(declared)
        assert near and [declared.parse(name, other) for other in near] == near and declared.help
        if is_number(declared):
            assert (min(near) < value, max(near) > value) == (value > declared.low, value < declared.high), (
                name
            )
    for method in rl.methods().values():
        labels = [parameter_label(name, declared) for name, declared in sweepable(method).items()]
        assert len(set(labels)) == len(labels) and not any("_" in label for label in labels)


def test_the_grids_reach_the_good_values():
    declared = rl.get_method("snmfcc").parameters | rl.get_method("norm").parameters
    assert grid_of(declared["subband_size"], 5) == [2, 4, 8, 16, 32, 64]
    assert {0.002, 0.02, 0.2} <= set(grid_of(declared["log_floor"], 5))


@pytest.mark.parametrize(
    ("text", "message"), [("1, x", "not 'x'"), ("1 to 99", "from 1 to 16"), (" ,", "no values")]
)
def test_typed_values_are_checked(text, message):
    with pytest.raises(rl.RobustlabError, match=message):
        typed_values("states", rl.get_method("mfcc").parameters["states"], text, 5)


def test_screening_ranks_paired_changes_on_development_speech_for_a_users_method(tiny):
    method = rl.Method(name="mine", front_end=Muffled(), topology=rl.get_method("mfcc", gaussians=1).topology)
    table = rl.screen(method, corpus=tiny, snr=[20, 10], mel_bands=14)
    assert list(table.lead.abs()) == sorted(table.lead.abs(), reverse=True)
    assert set(table.parameter) == set(sweepable(method)) and set(table.parameter[table.own]) == {
        "floor",
        "idle",
    }
    assert not table.lead[table.parameter == "idle"].any()
    assert list(table.value[table.parameter == "cepstra"]) == [8]  # 18 would exceed the bands.

    def results(**params):
        options = {"corpus": tiny, "split": "development", "mel_bands": 14}
        return [rl.evaluate(method, snr=snr, **options, **params) for snr in (20, 10)]

    speakers = unseen_speaker_indices(Dataset(tiny, split="development"))
    row = table[table.parameter == "floor"].iloc[0]
    verdict = compare(results(floor=row.value), results(), speakers=speakers)
    assert row.lead and (row.lead, row.ci_low, row.ci_high) == (verdict.lead, *verdict.ci)


def test_tuning_chooses_on_development_speech_and_tests_once(voices, empty_cache, monkeypatch):
    splits, run = [], Cell.run
    monkeypatch.setattr(Cell, "run", lambda cell, dataset: splits.append(dataset.split) or run(cell, dataset))
    with warnings.catch_warnings(action="error"):
        best = rl.tune("snmfcc", corpus=voices, snr=0, log_floor=["1e-9", 0.02, 1], states=5)
    assert splits == ["development"] * 3 + ["official"]
    assert best.params == {"log_floor": 0.02, "states": 5} and best.at_edge == []
    assert best.table.log_floor[best.table.accuracy.idxmax()] == 0.02
    assert best.test == rl.evaluate("snmfcc", corpus=voices, snr=0, **best.params)


def test_an_edge_is_warned_of_at_the_users_line_and_impossible_settings_are_passed_over(voices):
    with pytest.warns(
        rl.RobustlabWarning, match="best states, 2, is at the grid's edge. Try higher"
    ) as warned:
        best = rl.tune(
            "mfcc", corpus=voices, snr=["clean", 40], states=[1, 2], cepstra=[13, 20], mel_bands=15
        )
    assert best.at_edge == ["states"] and warned[0].filename == __file__ and "edge: states" in repr(best)
    assert len(best.table) == 4 and [result.snr for result in best.test] == [None, 40]


def test_a_tie_goes_to_the_present_value_and_then_away_from_the_edge():
    tied = dict.fromkeys([(1,), (2,), (3,)], 90.0)
    assert [best_setting(tied, [Parameter(present, "")]) for present in (3, 9)] == [(3,), (2,)]


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"states": 4}, "Give a list"),
        ({"state": [1, 2]}, "Did you mean 'states'"),
        ({"cepstra": [20, 21], "mel_bands": 13}, "cannot exceed"),
    ],
)
def test_tuning_names_what_is_wrong(params, message, tiny):
    with pytest.raises(rl.RobustlabError, match=message):
        rl.tune("mfcc", corpus=tiny, **params)
