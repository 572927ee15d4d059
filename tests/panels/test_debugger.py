import io
import threading
import time

import numpy as np
import pytest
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

    frames, bands = peak_case(long).verdict.kept.nonzero()
    true = {
        (frame, band) for frame, band in zip(frames, bands, strict=True) if 30 < frame / 100 + 0.0125 < 31
    }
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


def test_only_the_papers_rule_has_a_threshold_to_draw():
    users, papers = (
        Page(panels.peak_debugger(WORD, detector=detector)).settle().chart(1)
        for detector in (maths.find_peaks, None)
    )
    assert labels(papers)[:4] == ["clean", "noisy", "threshold", "when clean"]
    assert labels(users)[:2] == ["clean", "noisy"] and not any(labels(users)[2:])


def test_two_detectors_and_the_frames_where_they_disagree():
    calls = []

    def odd_in_two_frames(bands, threshold):
        calls.append(threshold)
        peaks = maths.find_peaks(bands, threshold)
        peaks[[20, 25], 5] ^= True
        peaks[25, 6] ^= True
        return peaks

    page = Page(panels.peak_debugger(WORD, detector=odd_in_two_frames)).move(tab="Two detectors", frame=0)
    assert page.chart()["headline"].startswith("They disagree in 2 of")
    assert [page.press(label).panel.values["frame"] for label in ("Dispute ▸", "Worst frame")] == [20, 25]
    assert page.chart(1)["headline"] == "Frame 25: 2 disputes" and len(calls) <= 2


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
        started.set()
        try:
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
    assert page.move(peak_threshold=3).chart()["headline"].startswith("Precision")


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
    assert page.chart()["headline"] == f"Precision {kept / found:.0%}, recall {kept / true:.0%}"

    front_end = type(rl.get_method("multinorm").front_end)(detector=strongest)
    method = rl.Method(name="mine", front_end=front_end).set(**rl.get_method("multinorm").values)
    assert f"{rl.evaluate(method, **setting).accuracy:.1f}%" in page.chart(1)["headline"]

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


def test_over_the_corpus_the_rival_has_the_scores_that_it_has_alone(tiny):
    both = last(plots.peak_scores.charts(show="corpus", rival_threshold=6, corpus=tiny))
    alone = last(plots.peak_scores.charts(show="corpus", peak_threshold=6, corpus=tiny))
    assert alone.headline != both.headline and f"(6): {alone.headline.lower()}" in both.caption


def test_a_failure_along_a_curve_says_where(tiny):
    def fussy(bands, threshold):
        assert threshold <= 4
        return maths.find_peaks(bands, threshold)

    page = Page(panels.peak_debugger(detector=fussy, corpus=tiny)).move(tab="Curves")
    assert "a threshold of 4.5" in page.picture()["error"]["message"]
