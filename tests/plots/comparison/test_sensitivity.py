import numpy as np
import pandas as pd
import pytest

import robustlab as rl
from robustlab import plots
from robustlab.charts.chart import last
from robustlab.experiments.verdicts import compare
from robustlab.widgets.export import rows_of

GRID = {"across": "a0", "across_values": [0.3, 0.85, 1], "up": "gamma", "up_values": "1, 5"}


def cells_marked(plot, label):
    mark = plot.legend_entries[label]
    return {(plot.x.ticks[round(x)], plot.y.ticks[y]) for x, y in zip(mark.x, mark.y, strict=True)}


def test_a_heat_map_fills_in_marks_the_paper_and_survives_impossible_cells(tiny, empty_cache):
    charts = list(plots.sensitivity.charts(**GRID, corpus=tiny))
    assert [np.isfinite(chart.plots[0].marks[0].values).sum() for chart in charts] == [0, *range(7)]
    assert cells_marked(charts[-1].plots[0], "the paper's value") == {("0.85", "1")}
    clash = {"across": "cepstra", "across_values": [13, 23], "up": "mel_bands", "up_values": [13, 23]}
    clashing = last(plots.sensitivity.charts(method="mfcc", **clash, corpus=tiny))
    assert np.isnan(clashing.plots[0].marks[0].values).sum() == 1 and "impossible" in clashing.caption
    with pytest.raises(rl.RobustlabError, match="cannot exceed the number of bands"):
        plots.sensitivity(
            method="mfcc", across="cepstra", across_values=[20], fixed={"mel_bands": 13}, corpus=tiny
        )


def test_the_ties_are_paired_and_the_csv_has_the_intervals(voices):
    chart = last(plots.sensitivity.charts(**GRID | {"up": "states"}, corpus=voices))
    results = {
        (f"{a0:g}", f"{states:g}"): rl.evaluate(
            "mc-snsc", corpus=voices, split="development", snr=0, a0=a0, states=states
        )
        for a0 in (0.3, 0.85, 1)
        for states in (1, 5)
    }
    (best,) = cells_marked(chart.plots[0], "highest")
    assert results[best].accuracy == max(result.accuracy for result in results.values())
    tied = {cell for cell, result in results.items() if compare([result], [results[best]]).ci[1] >= 0}
    assert cells_marked(chart.plots[0], "ties with the highest") == tied - {best} and 1 < len(tied) < 6
    rows = {(row[3], row[5]): row[6:] for row in rows_of(chart) if row[1] == "accuracy (%)"}
    assert rows[0.3, 5] == (*results["0.3", "5"].ci, results["0.3", "5"].accuracy)


def test_an_edge_is_warned_of_and_confirm_tests_the_best_setting(voices):
    setting = {"method": "mfcc", "across": "states", "across_values": [1, 2], "snr": None, "corpus": voices}
    chosen, confirmed = (
        last(plots.sensitivity.charts(**setting, confirm=confirm)) for confirm in (False, True)
    )
    assert chosen.tone == "bad" and "states, 2, is at the grid's edge. Try higher" in chosen.caption
    assert f"gets {rl.evaluate('mfcc', corpus=voices, states=2).accuracy:.1f}%" in confirmed.headline
    assert "edge" in confirmed.headline and "test" not in chosen.headline


@pytest.mark.parametrize("swept", [{"across": "states"}, {"across": "c0", "up": "states"}])
def test_a_parameter_that_is_swept_is_not_said_to_be_fixed(tiny, swept):
    chart = next(
        plots.sensitivity.charts(method="mfcc", fixed={"states": 2, "cepstra": 9}, corpus=tiny, **swept)
    )
    assert "MFCC with cepstra = 9, on development speech" in chart.caption


def test_processes_give_the_same_picture(tiny, empty_cache, tmp_path, monkeypatch):
    elsewhere = last(plots.sensitivity.charts(**GRID, corpus=tiny, jobs=2))
    monkeypatch.setenv("ROBUSTLAB_CACHE", str(tmp_path / "another"))
    assert list(rows_of(elsewhere)) == list(rows_of(last(plots.sensitivity.charts(**GRID, corpus=tiny))))


def test_sweep_map_draws_a_sweep_and_a_saved_one(tiny, tmp_path):
    table = rl.sweep("mfcc", corpus=tiny, snr=["clean", 0], states=[6, 2])
    rl.save_results(table, tmp_path / "table.json")
    for source in (table, rl.load_results(tmp_path / "table.json"), table.drop(columns="states")):
        (plot,) = plots.sweep_map.charts(source, x="snr", y="states").plots
        assert (plot.x.readings, plot.y.readings) == (("0", "clean"), ("2", "6"))
        assert plot.marks[0].values[1, 0] == table.query("states == 6 and snr == 0").accuracy.item()
    assert plots.sweep_map(table, x="snr_label", y="states").axes[0].images


def test_sweep_map_marks_what_two_intervals_cannot_tell_apart():
    accuracy = np.array([90, 86, 85.5])
    table = pd.DataFrame({"a": [1, 2, 3], "b": "$x$", "accuracy": accuracy})
    (plot,) = plots.sweep_map.charts(
        table.assign(ci_low=accuracy - 3, ci_high=accuracy + 3), x="a", y="b"
    ).plots
    assert cells_marked(plot, "ties with the highest") == {("2", "$x$")}  # Within 3 √2.
    assert "no intervals" in plots.sweep_map(table, x="a", y="b").get_supxlabel()


def test_sweep_map_names_what_is_wrong_with_a_table(tiny):
    table = rl.sweep("mfcc", corpus=tiny, snr=[10, 0], states=[6, 2])
    with pytest.raises(rl.RobustlabError, match=r"2 rows have .* They differ in snr: keep one"):
        plots.sweep_map(table, x="states", y="method")
    with pytest.raises(rl.RobustlabError, match=r"Unknown column 'state'\. Did you mean 'states'"):
        plots.sweep_map(table, x="state", y="snr")
    with pytest.raises(rl.RobustlabError, match="takes a table"):
        plots.sweep_map(table[:0], x="states", y="snr")
