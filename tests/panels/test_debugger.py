import io
import re
import sys
import threading
import time

import numpy as np
import pytest
import scipy.signal
import soundfile
from page import Page
from support import VOICES, talk

import robustlab as rl
from robustlab import maths, panels, plots, toolbox
from robustlab.charts.chart import last
from robustlab.plots.normalisation.peak_cases import peak_case

WORD = VOICES / "7_male-flite-rms_2.flac"


def labels(chart, plot=0):
    return [mark.get("label") for mark in chart["plots"][plot]["marks"]]


@pytest.fixture(scope="module")
def long(tmp_path_factory):
    """Forty seconds at 16 kHz, with a pause in the middle."""
    speech, file = np.resize(talk(16000), 18 * 16000), tmp_path_factory.mktemp("long") / "talk.wav"
    soundfile.write(file, np.concatenate([speech, np.zeros(4 * 16000), speech]), 16000, "FLOAT")
    return file


def test_a_file_is_taken_whole_at_its_own_rate(long):
    samples, rate = toolbox.load(long)
    samples = samples - samples.mean()
    clean, noisy = (
        toolbox.band_powers(
            toolbox.mix(samples, "pink", snr=snr, rate=rate, level="active"), rate=rate, subband_size=8
        )
        for snr in (None, 5)
    )
    case = peak_case(long, noise="pink", snr=5)
    judged = case.spectra.judged
    assert case.noisy.shape == (3998, 32) and 0.4 < judged.mean() < 0.9 and not judged[1850:2150].any()
    np.testing.assert_allclose(case.noisy, noisy, rtol=0.01)
    assert (case.verdict.true == maths.find_peaks(clean, 3))[judged].all() and not case.verdict.found[
        ~judged
    ].any()


def test_zooming_brings_every_mark_and_the_picture_stays_small(long):
    def kept(window):
        plot = last(plots.peak_map.charts(long, show="map", window=window)).plots[0]
        assert sum(mark.values.shape[1] for mark in plot.marks if hasattr(mark, "values")) <= 810
        line = next(mark for mark in plot.marks if mark.label == "kept")
        return {(round((x - 0.0125) * 100), y) for x, y in zip(line.x, line.y, strict=True) if 30 < x < 31}

    case = peak_case(long)
    frames, bands = case.verdict.kept.nonzero()
    marks = zip(frames, case.kilohertz[bands], strict=True)
    true = {(frame, kilohertz) for frame, kilohertz in marks if 30 < frame / 100 + 0.0125 < 31}
    assert kept((30, 31)) == true and kept(None) < true


def test_it_steps_through_the_errors_and_plays_from_there(long):
    page = Page(panels.peak_debugger(corpus="builtin")).upload("talk.wav", long.read_bytes()).move(frame=1900)
    wrong = np.flatnonzero(peak_case(long, snr=0, subband_size=4).verdict.errors)
    after, before = wrong[wrong > 1900][:2].tolist(), wrong[wrong < 1900][-1]
    visited = [
        page.press(label).panel.values["frame"] for label in ("Error ▸", "Error ▸", "◂ Error", "◂ Error")
    ]
    assert visited == [*after, after[0], before]
    start, stop = page.panel.values["window"]
    assert start < before / 100 < stop == pytest.approx(start + 2)
    assert page.move(frame=3997).press("Error ▸").panel.values["frame"] == wrong[0]

    sound, rate = soundfile.read(io.BytesIO(page.do("play", which="clean", **{"from": 30}).outbox[0]))
    assert rate == 16000 and np.corrcoef(sound, soundfile.read(long)[0][30 * rate :])[0, 1] > 0.999


def test_it_opens_on_a_word_and_a_frame_that_show_something(corpus):
    values = panels.peak_debugger(corpus=corpus).wait().values
    verdict = peak_case(values["recording"], snr=0, subband_size=4, corpus=corpus).verdict
    assert verdict.kept.any(axis=0).sum() >= 4 and verdict.lost.sum() > 20 and verdict.false.any()
    assert verdict.kept[values["frame"]].any() and verdict.lost[values["frame"]].any()
    levels = peak_case(values["recording"], subband_size=4, corpus=corpus).spectra.clean.sum(axis=1)
    assert levels[values["frame"]] > levels.mean()


def test_only_the_papers_rule_has_a_threshold_to_draw():
    users, papers = (
        Page(panels.peak_debugger(WORD, detector=detector)).settle().chart(1)
        for detector in (maths.find_peaks, None)
    )
    assert "threshold" in labels(papers)
    assert "threshold" not in labels(users)


def test_a_frames_marks_stand_at_their_frequencies_on_their_side_of_the_threshold():
    case = peak_case(WORD, snr=0, subband_size=4)
    frame = int((case.verdict.kept.sum(axis=1) * case.verdict.lost.sum(axis=1)).argmax())
    (plot,) = plots.peak_map.charts(WORD, show="frame", frame=frame, snr=0, subband_size=4).plots
    marks = {mark.label: mark for mark in plot.marks}
    kept, lost, threshold = (marks[name] for name in ("kept", "lost", "threshold"))
    # Band 0 is bins 1 to 4, which are 31.25 Hz apart.
    np.testing.assert_allclose(kept.x, (4 * case.verdict.kept[frame].nonzero()[0] + 2.5) * 0.03125)
    assert (kept.y - np.interp(kept.x, threshold.x, threshold.y)).min() > 0
    assert (lost.y - np.interp(lost.x, threshold.x, threshold.y)).max() < 0


def test_a_48_khz_upload_opens_on_the_speech_and_can_show_the_rest(tiny):
    file = io.BytesIO()
    soundfile.write(file, talk(48000, words=1), 48000, format="WAV")
    page = Page(panels.peak_debugger(corpus=tiny)).upload("studio.wav", file.getvalue())
    assert page.chart()["plots"][0]["y"]["high"] == page.chart(1)["plots"][0]["x"]["high"] == 4
    assert "Peaks above 4 kHz count too" in page.chart()["caption"]
    assert page.move(highest_khz=99).chart()["plots"][0]["y"]["high"] == 24


@pytest.mark.parametrize("filterbank", ["equal", "mel"])
def test_the_backdrop_has_a_tone_at_its_frequency(filterbank, tmp_path):
    soundfile.write(tmp_path / "tone.wav", 0.1 * np.sin(2 * np.pi * 1300 * np.arange(4000) / 16000), 16000)
    chart = plots.peak_map.charts(tmp_path / "tone.wav", show="map", filterbank=filterbank, subband_size=4)
    levels = chart.plots[0].marks[0].values.mean(axis=1)
    loudest = np.flatnonzero(levels == levels.max())
    assert (loudest.mean() + 0.5) * 4 / len(levels) == pytest.approx(1.3, abs=0.1)


def test_without_noise_it_opens_on_the_loudest_frame_and_not_on_a_pause(tiny):
    file = io.BytesIO()
    soundfile.write(file, np.pad(talk(8000, words=1), 4000), 8000, format="WAV")
    panel = panels.live(corpus=tiny).set(tab="Peaks", snr=None, own_recording=file.getvalue())
    levels = peak_case(file.getvalue(), subband_size=4).spectra.clean.sum(axis=1)
    assert panel.values["frame"] == levels.argmax()


def test_idle_controls_are_disabled_and_a_users_keywords_are_open(tiny):
    def mine(bands, threshold, skipped=2):
        return maths.find_peaks(bands, threshold)

    page = Page(panels.peak_debugger(WORD, detector=mine, rival=mine, corpus=tiny))
    peaks, two, *_ = page.plan["tabs"]
    assert peaks["main"] == ["snr", "peak_threshold", "skipped", "recording"]
    assert two["main"][2:] == ["skipped", "rival_skipped"]
    assert page.state["disabled"] == []
    assert page.move(filterbank="mel").state["disabled"] == ["subband_size"]
    assert page.move(filterbank="equal", rival="scipy").state["disabled"] == ["rival_skipped"]
    assert page.move(rival=mine, detector="paper").state["disabled"] == ["skipped"]


@pytest.mark.parametrize(("thresholds", "winner"), [((3, 1), "detector"), ((1, 3), "rival")])
def test_the_headline_names_the_detector_with_fewer_errors(thresholds, winner):
    fewer, more = (peak_case(WORD, peak_threshold=value).verdict.errors.sum() for value in (3, 1))
    ours, theirs = thresholds
    chart = plots.peak_map.charts(WORD, show="two maps", peak_threshold=ours, rival_threshold=theirs)
    assert chart.headline == f"The {winner} makes fewer errors: {fewer} against {more}"
    assert "they disagree" not in chart.plots[1].legend_entries


def test_two_detectors_and_the_frames_where_they_disagree():
    calls = []

    def odd_in_two_frames(bands, threshold):
        calls.append(threshold)
        peaks = maths.find_peaks(bands, threshold)
        peaks[[20, 25], 5] ^= True
        peaks[25, 6] ^= True
        return peaks

    page = Page(panels.peak_debugger(WORD, detector=odd_in_two_frames)).move(tab="Two detectors", frame=0)
    (disputed,) = (
        mark for mark in page.board.tab.views[0].chart.plots[0].marks if mark.label == "they disagree"
    )
    assert len(disputed.x) == 2
    assert [page.press(label).panel.values["frame"] for label in ("Dispute ▸", "Worst frame")] == [20, 25]
    assert page.chart(1)["headline"] == "In this one frame they disagree on 2 peaks" and len(calls) <= 2


def test_a_detectors_exception_comes_with_its_traceback():
    def helper(bands):
        return bands[10**6]

    page = Page(panels.peak_debugger(WORD, detector=lambda bands, threshold: helper(bands))).settle()
    error = page.picture()["error"]
    assert error["message"].startswith("IndexError") and error["trace"].endswith(
        "in helper\n    return bands[10**6]"
    )
    assert "<lambda>" in error["trace"] and "run_detector" not in error["trace"]


@pytest.mark.parametrize("tab", ["Peaks", "Corpus"])
@pytest.mark.parametrize("kind", ["loops", "sleeps"])
def test_stop_stops_a_slow_detector(kind, tab, tiny):
    started, ended, release = threading.Event(), threading.Event(), threading.Event()

    def slow(bands, threshold):
        if threshold == 3:
            return maths.find_peaks(bands, threshold)
        try:
            started.set()
            while kind == "loops":
                time.sleep(0.001)
            release.wait()
        finally:
            ended.set()

    page = Page(panels.peak_debugger(detector=slow, corpus=tiny)).settle()
    page.ask(changes={"tab": tab, "peak_threshold": 5})
    assert started.wait(60)
    assert not any(view["busy"] for view in page.do("stop").state["status"])
    assert ended.wait(60) if kind == "loops" else not ended.is_set()
    release.set()
    opening = "The 10 worst recordings" if tab == "Corpus" else "The detector keeps"
    assert page.move(peak_threshold=3).chart()["headline"].startswith(opening)


def test_the_corpus_its_worst_recording_and_the_accuracy(tiny):
    def strongest(bands, threshold):
        return bands == bands.max(axis=1, keepdims=True)

    page = Page(panels.peak_debugger(detector=strongest, corpus=tiny)).move(tab="Corpus")
    setting = {"snr": 0, "subband_size": 4, "corpus": tiny}
    verdicts = {item.name: peak_case(item, detector=strongest, **setting).verdict for item in tiny.recordings}
    kept, found, true = (
        sum(getattr(verdict, kind).sum() for verdict in verdicts.values())
        for kind in ("kept", "found", "true")
    )
    assert (
        f"Over them all: recall {kept / true:.0%}, precision {kept / found:.0%}." in page.chart()["caption"]
    )
    worst = sorted(verdicts.values(), key=lambda verdict: -verdict.errors.sum())[:10]
    lost = sum(verdict.lost.sum() for verdict in worst) / sum(verdict.true.sum() for verdict in worst)
    assert page.chart()["headline"] == f"The 10 worst recordings lose {lost:.0%} of their peaks"
    assert re.match("The (detector|rival) gets .* of words right", page.chart(1)["headline"])

    front_end = type(rl.get_method("multinorm").front_end)(detector=strongest)
    method = rl.Method(name="mine", front_end=front_end).set(**rl.get_method("multinorm").values)
    curve = page.board.tab.views[1].chart.plots[0].legend_entries["Detector: strongest, threshold 3"]
    assert curve.y[list(curve.x).index(0)] == rl.evaluate(method, **setting).accuracy

    values = page.do("click", view=page.picture()["view"], at=[0, 1, 9]).panel.values
    assert verdicts[values["recording"]].errors.sum() == max(
        verdict.errors.sum() for verdict in verdicts.values()
    )
    assert page.state["values"]["tab"] == "Peaks"


@pytest.mark.parametrize(
    ("content", "message"),
    [(np.zeros(8000), "silent"), (np.full(8000, 0.5), "silent"), (np.arange(100) / 200, "too short")],
)
def test_a_useless_file_is_named(content, message, tmp_path):
    soundfile.write(tmp_path / "odd.wav", content, 8000)
    with pytest.raises(rl.RobustlabError, match=f"odd.wav: .*{message}"):
        panels.peak_debugger(tmp_path / "odd.wav").wait()


def test_the_overview_shows_scattered_false_peaks_in_proportion(long):
    def scattering(bands, threshold):
        return maths.find_peaks(bands, threshold) | (np.random.default_rng(0).random(bands.shape) < 0.05)

    marks = last(plots.peak_map.charts(long, show="map", detector=scattering)).plots[0].marks
    drawn = np.array([len(mark.x) for mark in marks if mark.label in ("kept", "lost", "false")])
    verdict = peak_case(long, detector=scattering).verdict
    true = np.array([verdict.kept.sum(), verdict.lost.sum(), verdict.false.sum()])
    np.testing.assert_allclose(drawn / drawn.sum(), true / true.sum(), atol=0.08)


def test_one_rule_at_two_thresholds_is_named_by_them(tiny):
    headline = last(plots.peak_scores.charts(show="accuracy", rival_threshold=6, corpus=tiny)).headline
    assert re.fullmatch(r"Threshold (3|6) gets \d+% of words right, .* threshold (?!\1)[36]", headline)


def test_over_the_corpus_the_rival_has_the_scores_that_it_has_alone(tiny):
    both = last(plots.peak_scores.charts(show="corpus", rival_threshold=6, corpus=tiny))
    alone = last(plots.peak_scores.charts(show="corpus", peak_threshold=6, corpus=tiny))
    recall, precision = re.findall(r"\d+%", alone.caption)[:2]
    assert f"all: recall {recall}, precision {precision}." not in both.caption
    assert f"Rival: recall {recall}, precision {precision}." in both.caption


def test_a_failure_along_a_curve_says_where(tiny):
    def fussy(bands, threshold):
        assert threshold <= 4
        return maths.find_peaks(bands, threshold)

    page = Page(panels.peak_debugger(detector=fussy, corpus=tiny)).move(tab="Curves")
    assert "a threshold of 4.5" in page.picture()["error"]["message"]


def test_each_truth_is_named_and_is_what_it_says(tiny):
    def verdict(**setting):
        chart = last(plots.peak_map.charts(WORD, show="map", snr=None, detector="scipy", **setting))
        return peak_case(WORD, snr=None, detector="scipy", **setting).verdict, chart.caption

    papers, caption = verdict()
    assert papers.precision < 0.5 and "True peaks: the paper's rule on clean speech." in caption
    itself, caption = verdict(truth="clean")
    assert itself.precision == itself.recall == 1 and "this detector on clean speech" in caption
    shifted = np.roll(itself.true, 1, axis=1)
    assert verdict(truth=shifted)[0].recall == 0
    near, caption = verdict(truth=shifted, tolerance=1)
    assert near.recall == 1 and "True peaks: your mask, within 1 band." in caption
    assert "most bands would count" in verdict(truth="harmonics")[1]


def test_the_harmonics_are_where_a_voice_has_its_power(voices):
    case = peak_case("5_female-us-4_0.flac", snr=None, subband_size=2, truth="harmonics", corpus=voices)
    low = np.s_[case.verdict.true.any(axis=1), :24]
    levels, true = 10 * np.log10(case.spectra.clean[low]), case.verdict.true[low]
    assert len(true) > 15 and levels[true].mean() > levels[~true].mean() + 4


def test_a_mask_sets_the_bands_is_exported_and_is_refused_where_it_does_not_fit(tiny):
    samples, rate = toolbox.load(WORD)
    mask = maths.find_peaks(toolbox.band_powers(samples, rate=rate, subband_size=16), 5)
    page = Page(panels.peak_debugger(WORD, truth=mask, corpus=tiny)).settle()
    assert page.panel.values["subband_size"] == 16 and "your mask" in page.chart()["caption"]
    assert "truth=pickle.loads" in page.exported().read("reproduce.py").decode()
    assert f"here shape ({len(mask)}, 16)" in page.move(subband_size=8).picture()["error"]["message"]
    assert "one recording" in page.move(tab="Corpus").picture()["error"]["message"]


@pytest.mark.parametrize("truth", ["clean", "harmonics", lambda clean: clean > clean.mean()])
def test_the_corpus_is_judged_as_its_recordings_are(truth, voices):
    few = type(voices)("few", type(voices.recordings)(voices.recordings[::97]))
    setting = {"truth": truth, "tolerance": 1, "detector": "median", "subband_size": 2, "corpus": few}
    verdicts = [peak_case(item, **setting).verdict for item in few.recordings]
    kept, found = (sum(getattr(verdict, kind).sum() for verdict in verdicts) for kind in ("kept", "found"))
    assert (
        f"precision {kept / found:.0%}. Rival"
        in last(plots.peak_scores.charts(show="corpus", **setting)).caption
    )


def test_a_detectors_parameters_get_controls_which_grow_for_a_typed_number(tiny):
    calls = []

    def mine(bands, height=20.0, width=2, *, relative=True, window="hann", snr=0.5, note=None):
        calls.append((height, width, relative, window, snr))
        return bands > height

    ranges = {"width": (1, 5), "window": ["hann", "flat"]}
    page = Page(panels.peak_debugger(WORD, detector=mine, ranges=ranges, corpus=tiny)).settle()
    assert calls[-1] == (20, 2, True, "hann", 0.5) and "note" not in page.state["controls"]
    assert page.state["controls"]["width"]["high"] == 5
    page.move(peak_threshold=500, width=9, relative=False, detector_window="flat", detector_snr=1)
    assert calls[-1] == (500, 9, False, "flat", 1) and page.press("Worst frame").state["error"] is None
    assert page.move(tab="Curves").chart()["plots"][0]["x"]["high"] == 500
    assert "Detector: mine, threshold 500" in labels(page.move(tab="Corpus").chart(1))
    assert page.ask(action={"do": "reset"}).state["controls"]["width"]["high"] == 5
    with pytest.raises(rl.RobustlabError, match="Did you mean 'width'"):
        panels.peak_debugger(WORD, detector=mine, ranges={"widht": (1, 5)})


def test_the_papers_rule_takes_a_typed_threshold_too():
    (plot,) = Page(panels.peak_debugger(WORD)).move(peak_threshold=20).chart()["plots"]
    assert plot["title"].endswith("paper's rule, threshold 20")


@pytest.mark.parametrize(
    "detector",
    [
        lambda bands: bands > 1,
        lambda bands, threshold, width: 0,
        scipy.signal.find_peaks,
        lambda *given: (0, {}),
    ],
)
def test_a_detector_of_the_wrong_form_gets_two_lines_that_show_the_right_one(detector):
    error = Page(panels.peak_debugger(WORD, detector=detector)).settle().picture()["error"]
    _, example = error["message"].splitlines()
    assert error["trace"] == ""
    scope = {}
    exec(example, scope)
    assert peak_case(WORD, detector=scope["detector"]).verdict.found.any()


def test_no_mark_of_a_frame_is_clipped_nor_the_peak_of_a_faint_clean_spectrum(voices):
    for frame in range(0, 40, 4):
        plot = last(plots.peak_map.charts(show="frame", frame=frame, snr=-10, corpus=voices)).plots[0]
        clean, noisy, *others = (mark.y for mark in plot.marks)
        assert all(plot.y.low < y < plot.y.high for y in np.hstack([clean.max(), noisy.max(), *others]))


def test_reset_keeps_the_users_recording_and_puts_the_sliders_back(tiny):
    page = Page(panels.peak_debugger(corpus=tiny)).upload("me.flac", WORD.read_bytes())
    page.move(snr=20).do("reset")
    assert page.chosen("recording") == "me.flac"
    assert page.panel.values["snr"] == 0


def test_only_the_latest_few_uploads_are_held(tiny):
    page = Page(panels.peak_debugger(corpus=tiny))
    for name in "abcbde":
        page.upload(name, WORD.read_bytes())
    labels = [option["label"] for option in page.state["controls"]["recording"]["options"]]
    assert [label for label in labels if len(label) == 1] == list("edbc")


@pytest.fixture
def cell(monkeypatch):
    """Runs code as a notebook does, and then tells the page's panel."""
    main = type(sys)("__main__")
    monkeypatch.setitem(sys.modules, "__main__", main)

    def run(source, page=None):
        exec(source, vars(main))
        if page:
            page.panel._after_a_cell(None)
            page.settle()
        return main

    return run


@pytest.mark.parametrize(
    "definition",
    [
        "def mine(bands, threshold): return bands > {} * bands.mean()",
        "mine = lambda bands, threshold: bands > {} * bands.mean()",
    ],
)
def test_a_redefined_detector_is_noticed_and_offered(definition, cell, tiny):
    page = Page(panels.peak_debugger(WORD, detector=cell(definition.format(1)).mine, corpus=tiny)).settle()
    old = page.chart()["headline"]
    cell(definition.format(1), page)
    assert page.state["warnings"] == []

    new = cell(definition.format(30), page).mine
    (warning,) = page.move(frame=3).state["warnings"]
    assert warning.startswith('You have changed "mine", and these pictures are of the old version.')
    assert page.chosen("detector").endswith(", version 1")

    choice = page.state["controls"]["detector"]["options"][1]
    assert f'Choose "{choice["label"]}" under Detector' in warning
    assert page.move(detector=choice["value"]).state["warnings"] == []
    assert page.panel.values["detector"] is new
    assert page.chart()["headline"] != old


@pytest.mark.parametrize(
    "given",
    ["dict(detector=mine)", "dict(detector=__import__('functools').partial(mine))", "dict(truth=mine)"],
)
def test_a_redefinition_with_other_parameters_asks_for_a_new_panel(given, cell, tiny):
    main = cell(f"def mine(bands, threshold=1): return bands > threshold\ngiven = {given}")
    page = Page(panels.peak_debugger(WORD, corpus=tiny, **main.given)).settle()
    cell("def mine(bands, threshold=1, width=3): return bands > width", page)
    assert page.state["warnings"][0].endswith("so run this panel's cell again.")
