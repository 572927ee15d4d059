import inspect
from dataclasses import replace

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from pictures import PICTURES

import robustlab as rl
from robustlab import plots
from robustlab.charts.chart import last
from robustlab.corpora.labels import canonical_word
from robustlab.plots.shared.accuracy import best_headline
from robustlab.plots.shared.names import name_of_method
from robustlab.recognition.catalogue import BUILT_IN
from robustlab.widgets.export import rows_of


@pytest.mark.parametrize("name", [name for name in plots.__all__ if name != "sweep_map"])
def test_every_picture_is_a_plain_figure_that_names_its_corpus(name, tiny):
    figure = getattr(plots, name)(corpus=tiny)
    assert isinstance(figure, Figure) and not pyplot.get_fignums()
    assert any(axes.lines or axes.images or axes.patches for axes in figure.axes)
    assert "tiny (synthetic)" in " ".join(figure.get_supxlabel().split())


def test_the_exported_numbers_are_the_measured_ones(voices):
    rows = {row[3]: row[5:8] for row in rows_of(last(plots.accuracy_curves.charts(["vts"], corpus=voices)))}
    for place, snr in (("clean", None), (0, 0), (-5, -5)):
        result = rl.evaluate("vts", corpus=voices, snr=snr)
        assert rows[place] == (result.accuracy, *result.ci)


def marks_of(figure, plot=0, **setting):
    return {getattr(mark, "label", ""): mark for mark in last(figure.charts(**setting)).plots[plot].marks}


def test_the_lead_is_the_difference_with_a_narrower_interval(voices):
    lead = marks_of(plots.accuracy_curves, methods=["vts", "mc-snsc"], lead_over="vts", corpus=voices)[
        "MC-SNSC"
    ]
    leader, rival = (rl.evaluate(method, corpus=voices, snr=0) for method in ("mc-snsc", "vts"))
    assert lead.y[1] == pytest.approx(leader.accuracy - rival.accuracy)
    assert 0 < lead.spread[1][1] - lead.spread[0][1] < leader.ci[1] - leader.ci[0]


@pytest.mark.parametrize(("method", "decibels"), [("vts", 1), ("mc-snsc", 3), ("snmfcc-pmc", 5)])
def test_real_frames_follow_the_mismatch_function_and_level_off_at_the_noise(method, decibels, voices):
    """It is drawn for the mean noise. Compression lifts its upward swings, and each frame has its own k."""
    marks = marks_of(plots.model_means, show="bend", method=method, snr=5, corpus=voices)
    frames = marks["a frame"]
    mismatch = marks["mismatch function"]
    assert (
        abs(np.mean(frames.y - np.interp(frames.x, mismatch.x, mismatch.y)))
        < decibels
        < np.mean(frames.y - frames.x) / 3
    )
    assert mismatch.y[0] == pytest.approx(marks["noise level"].at, abs=0.5)


def test_the_whole_words_truth_is_its_clean_map_without_noise_and_its_compensated_one_within(voices):
    def errors(snr):
        chart = last(plots.model_means.charts(show="word", snr=snr, corpus=voices))
        *guesses, truth = (plot.marks[0].values for plot in chart.plots)
        return [np.sqrt(np.mean((guess - truth) ** 2)) for guess in guesses]

    assert errors(None)[0] < 1 and errors(0)[1] < 2 < 10 < errors(0)[0]


def test_the_drawn_threshold_parts_the_peaks_from_the_rest():
    for threshold in (1.2, 3):
        marks = marks_of(plots.normalised_spectra, 1, show="frame", subband_size=4, peak_threshold=threshold)
        noisy = marks["noisy"]
        assert list(noisy.x[noisy.y > marks["threshold"].at]) == list(marks["peak"].x) != []


def test_a_prediction_that_fails_is_called_that_and_given_no_percentage():
    chart = plots.normalisation_shift.charts(noise="car", snr=-10)
    assert "fails" in chart.headline and "%" not in chart.headline + chart.caption


def test_an_unknown_part_is_named():
    with pytest.raises(rl.RobustlabError, match="'bend'"):
        plots.model_means(show="bent")


def test_the_curves_pass_through_the_marked_snr(tiny):
    chart = last(plots.accuracy_curves.charts(["mfcc", "matched"], snr=23, corpus=tiny))
    line, measured = chart.plots[0].marks[0], rl.evaluate("mfcc", corpus=tiny, snr=23).accuracy
    assert list(line.x) == sorted(line.x) and line.y[list(line.x).index(23)] == measured
    assert f"MFCC {measured:.1f}%" in chart.headline


@pytest.mark.parametrize(
    ("errors", "headline"),
    [
        ({"mfcc": 60, "vts": 10}, "The best method is VTS: 90.0% at 5 dB"),
        ({"mfcc": 60, "vts": 10, "pmc": 11}, "VTS 90.0%, PMC 89.0%: too close to call"),
        ({"mfcc": 0, "vts": 0, "pmc": 0, "cmn": 0, "plp": 0}, "5 methods tie at 5 dB, near 100%"),
    ],
)
def test_a_headline_names_a_best_method_only_if_a_paired_test_can_tell(errors, headline, tiny):
    result = rl.evaluate("mfcc", corpus=tiny, snr=5)
    trial = result.trials[0]
    right, wrong = replace(trial, heard=trial.spoken), replace(trial, heard=("other",))
    results = [
        replace(result, method=name, trials=(wrong,) * count + (right,) * (100 - count))
        for name, count in errors.items()
    ]
    assert best_headline(results) == headline


def test_every_built_in_method_has_a_name_of_its_own():
    names = {name_of_method(code) for code in BUILT_IN}
    assert len(names) == len(BUILT_IN)
    assert names.isdisjoint(BUILT_IN)


def test_the_tangent_touches_the_mismatch_function_at_the_predicted_mean(voices):
    marks = marks_of(plots.model_means, show="bend", corpus=voices)
    curve, tangent, predicted = (
        marks[name] for name in ("mismatch function", "tangent of VTS", "predicted mean")
    )
    gap = curve.y - tangent.y
    assert -1e-3 < gap.min() < 0.01 < 1 < gap.max()
    assert curve.x[gap.argmin()] == pytest.approx(predicted.x[0], abs=np.diff(curve.x)[0])


def test_results_are_not_read_again_after_another_chart_was_drawn(tiny, monkeypatch):
    def curves():
        return list(rows_of(last(plots.accuracy_curves.charts(["mfcc"], corpus=tiny))))

    computed = curves()
    curves()
    last(plots.confusions.charts(method="vts", corpus=tiny))
    monkeypatch.setattr(
        "robustlab.experiments.cells.Experiment.known", lambda *_: pytest.fail("It was read again.")
    )
    assert curves() == computed


OF_A_RECORDING = {
    name: (figure, setting)
    for name, (figure, setting) in PICTURES.items()
    if "recording" in inspect.signature(figure).parameters and setting.get("show") != "accuracy"
}


@pytest.mark.parametrize("name", OF_A_RECORDING)
def test_a_picture_of_one_recording_takes_a_corpus_of_sentences(name, few_strings):
    figure, setting = OF_A_RECORDING[name]
    chart = last(figure.charts(few_strings.test[1].name, corpus=few_strings, **setting))
    assert chart.headline
    assert "few (synthetic)" in chart.caption


def test_the_signal_is_the_sentences_own_and_a_words_model_sees_a_word_that_is_cut_from_it(few_strings):
    sentence = few_strings.test[1]
    assert sentence.word in plots.normalised_spectra.charts(sentence, corpus=few_strings).caption
    first = canonical_word(sentence.words[0])
    chart = plots.clean_and_noisy.charts(sentence, corpus=few_strings, snr=None)
    assert chart.headline == f'Said "{first}", heard "{first}"'
    assert "words cut from few" in chart.caption


def test_figure_1_of_a_sentence_shows_loud_frames_and_not_the_opening_pause(few_strings):
    sentence = few_strings.test[1]
    utterance = sentence.utterance()
    chart = plots.normalised_spectra.charts(sentence, corpus=few_strings, show="figure 1")
    for plot in chart.plots:
        centre = utterance.spans[0][0] + int(plot.title.split()[2]) * utterance.rate // 1000
        assert utterance.samples[max(centre - 100, 0) : centre + 100].std() > utterance.samples.std() / 2
