"""What the lessons say will happen, on the built-in voices and on FSDD. A test has its lesson's number."""

import re
import sys

import numpy as np
import pytest
from matplotlib import pyplot
from scipy.optimize import minimize_scalar
from scipy.signal import find_peaks
from support import ROOT, cells

import robustlab as rl
from robustlab import maths, panels, plots
from robustlab.charts.chart import Bars, last
from robustlab.course.launcher import lessons
from robustlab.experiments.evaluation import evaluate_cells
from robustlab.experiments.screening import is_specific, sweepable
from robustlab.papers.published import Setting, published_tables
from robustlab.plots.basics.front_end import Stages
from robustlab.plots.beyond.denoising import sample_of
from robustlab.plots.beyond.parts import ORDER
from robustlab.plots.comparison.connected_words import SpokenString
from robustlab.plots.comparison.papers import OPENING, claims
from robustlab.plots.compensation.models import InBands
from robustlab.plots.compensation.wiener import Filtered
from robustlab.plots.normalisation.peak_cases import peak_case
from robustlab.plots.shared.probes import condition_for, examples, stereo_pair, unvoiced_stretch
from robustlab.recognition.catalogue import AUGMENTATIONS


@pytest.fixture
def result(corpus):
    return lambda method, snr=None, **setting: rl.evaluate(method, corpus=corpus, snr=snr, **setting)


@pytest.fixture
def accuracy(result):
    return lambda *given, **setting: result(*given, **setting).accuracy


@pytest.fixture
def drawn(corpus):
    """The labelled marks of one plot, as a student sees them."""

    def marks(figure, plot=0, **setting):
        chart = last(figure.charts(corpus=corpus, **setting))
        return {mark.label: mark for mark in chart.plots[plot].marks if hasattr(mark, "label")}

    return marks


@pytest.fixture
def real_speech(corpus):
    if corpus.synthetic:
        pytest.skip("the lesson claims this of real speech, and not of the built-in voices")


def beats(first, second):
    """As a student can see it: their intervals do not meet."""
    return first.ci[0] > second.ci[1]


def prose(number):
    return "\n".join(cells(lessons()[number], "markdown"))


def numbers_in(text):
    return [float(number) for number in re.findall(r"-?\d+\.?\d*", text)]


def accuracies_in(printed):
    return [float(number) for number in re.findall(r"([\d.]+)% \(95% ", printed)]


def test_0_start_here(result, worked):
    assert result("mfcc").accuracy > 95 and result("mfcc", 0).accuracy < 25 and result("vts", 0).accuracy > 67
    assert result("mfcc", 20).accuracy < 80 and beats(result("mfcc"), result("mfcc", 20))
    right, words = map(int, re.search(r"^20 dB: (\d+) of (\d+)", worked(0)[1], re.MULTILINE).groups())
    assert 100 * right / words > result("mfcc", 20).ci[1]


def test_0_white_noise_rises_in_the_picture_by_the_pre_emphasis_alone(corpus, random):
    noisy = last(plots.clean_and_noisy.charts(corpus=corpus, snr=0)).plots[-1].marks[0].values
    background = noisy[:, :20].mean(axis=1)
    assert background[-1] - background[0] > 20

    hiss = random.standard_normal(80_000)
    plain = rl.toolbox.features(hiss, rate=8000, preemphasis=0, cepstra=23)[:, :23] @ rl.Mfcc(cepstra=23).dct
    assert np.ptp(plain.mean(axis=0)) * 10 / np.log(10) < 2


def test_1_from_sound_to_features(worked, corpus, drawn):
    scope, printed = worked(1)
    np.testing.assert_allclose(scope["cepstra"], rl.extract_features(examples(corpus)[0])[:, :13], atol=0.01)
    assert min(accuracies_in(printed)) > 80
    np.testing.assert_allclose(scope["from_librosa"], scope["cepstra"], atol=1e-3)
    by_default = scope["librosa"].feature.mfcc(y=scope["word"], sr=8000).T
    assert len(by_default) < len(scope["cepstra"]) / 4 and np.ptp(by_default) > 3 * np.ptp(scope["cepstra"])

    def comb(frame_ms):
        spectrum = drawn(plots.feature_stages, 1, show="spectrum", frame_ms=frame_ms)["spectrum"]
        return len(find_peaks(spectrum.y[spectrum.x < 1], prominence=6)[0])

    assert comb(10) <= 3 and comb(50) >= 5
    power, cells = numbers_in(plots.feature_stages.charts(show="log", range_db=20, corpus=corpus).headline)
    assert power > 95 and 12 < cells < 28
    assert numbers_in(plots.feature_stages.charts(corpus=corpus).headline)[-1] < 2.5


def test_2_models(drawn, worked, corpus):
    fitted = drawn(plots.mixture_fit, 1)["fitted utterances"].y
    assert fitted[3] - fitted[0] > (fitted[-1] - fitted[0]) / 2
    right, wrong = (
        numbers_in(plots.viterbi_steps.charts(word=word, corpus=corpus).headline)[1] for word in "01"
    )
    assert stereo_pair(corpus=corpus).word == "0" and wrong > right + 5

    posteriors = drawn(plots.baum_welch_steps, 1, step=1)
    assert np.diff([posteriors[f"state {state}"].y.argmax() for state in (1, 2, 3, 4)]).min() > 0
    climb = np.diff(drawn(plots.baum_welch_steps, 2, step=20)["all takes"].y)
    assert climb.min() > -1e-5 and climb[-1] < climb[0] / 20
    assert worked(2)[0]["right"] > 0.94 * len(corpus.test)


def test_2_more_gaussians_gain_less_on_other_takes(real_speech, drawn):
    curves = drawn(plots.mixture_fit, 1)
    fitted, unseen = curves["fitted utterances"].y, curves["new utterances"].y
    assert unseen[-1] - unseen[0] < fitted[-1] - fitted[0] - 0.1


def test_2_hmmlearn_recognises_and_its_path_ends_in_the_state_that_it_began_in(worked):
    pytest.importorskip("hmmlearn")
    scope, _ = worked(2)
    assert scope["correct"] > 0.93 * len(scope["test_items"])
    path = scope["path"]
    assert set(path[:15]) == set(path[-15:]) == {path[0]} and len(set(path)) > 2


@pytest.mark.parametrize("number", [2, 6])
@pytest.mark.slow
def test_2_and_6_without_hmmlearn_say_so_and_go_on(number, worked, monkeypatch):
    monkeypatch.setitem(sys.modules, "hmmlearn.hmm", None)
    scope, printed = worked(number)
    assert "hmms" not in scope and "hmmlearn is not installed" in printed
    assert "Your recogniser gets" in printed or "your models" in printed


def test_2_and_6_train_hmmlearn_by_the_same_lines():
    first, again = ([code for code in cells(lessons()[n], "code") if "def train_hmm" in code] for n in (2, 6))
    assert first == again != []


def test_3_noise_breaks_recognition(accuracy, drawn, corpus):
    quiet, noisy = (drawn(plots.recognition_steps, 1, snr=snr)["dB"].values for snr in (45, 10))
    assert (
        (noisy - quiet)[quiet > np.percentile(quiet, 95)].mean()
        < 2
        < 20
        < (noisy - quiet)[quiet < np.median(quiet)].mean()
    )

    shown = panels.recognition(corpus=corpus).wait().values["recording"]

    def waiting(**setting):
        return (drawn(plots.recognition_steps, 3, recording=shown, **setting)["word heard"].y == 0).sum()

    assert waiting(snr=10) <= 3 and waiting(snr=45) > 15 and waiting(snr=10, method="vts") > 15
    assert waiting(snr=10, method="mfcc-no-c0") > 15
    assert max(waiting(snr=10, method=method, noise="car") for method in ("mfcc", "mfcc-no-c0")) <= 3
    for mended in (accuracy("mfcc-no-c0", 10), accuracy("mfcc", 10, endpoints="tight")):
        assert accuracy("mfcc", 10) + 25 < mended < 90
    assert accuracy("matched", 10) > 80


def test_3_finding_the_word_helps(worked):
    *_, plain, hushed = accuracies_in(worked(3)[1])
    assert hushed > plain + 15


def test_4_the_example_moves_the_vowel_and_not_the_hiss(capsys):
    (code,) = (code for code in cells(lessons()[4], "code") if code.startswith("vowel, hiss"))
    exec(code, {"np": np, "maths": maths})
    vowel, hiss = (np.reshape(numbers_in(line), (2, 4)) for line in capsys.readouterr().out.splitlines())
    assert "fell from {:.2f} to {:.2f}".format(*vowel[:, 0]) in prose(4)
    assert (vowel[1, 1:] > vowel[0, 1:]).all()
    np.testing.assert_array_equal(*hiss)


def test_4_spectral_normalisation(accuracy, result, drawn):
    assert beats(result("norm", 10), result("mfcc", 10)) and beats(result("mfcc-no-c0"), result("norm"))
    assert accuracy("norm", 10) < result("mfcc-no-c0", 10).ci[1]
    narrow = accuracy("norm", 0, subband_size=4)
    assert narrow > accuracy("mfcc-no-c0", 0) + 18
    assert narrow > accuracy("norm", 0, subband_size=4, shared_floor=False) + 12
    assert accuracy("norm", subband_size=64) < accuracy("norm") - 15

    def miss(**setting):
        cloud = drawn(plots.normalisation_shift, 1, **setting)["one sub-band of one frame"]
        return np.sum((cloud.y - cloud.x) ** 2) / np.sum(cloud.y**2)

    assert miss(snr_of="frame") < miss() < 0.5 and miss(noise="car") > 1


def test_4_the_hiss_moves_less_at_one_snr_and_more_in_one_noise(corpus):
    opening = panels.normalisation(corpus=corpus).values

    def figure_2(snr_of):
        setting = {name: opening[name] for name in ("recording", "conditions", "corpus")}
        chart = plots.normalised_spectra.charts(show="figure 2", snr_of=snr_of, **setting)
        return numbers_in(chart.headline), [plot.title for plot in chart.plots]

    (vowel, hiss), _ = figure_2(opening["snr_of"])
    assert 0.4 < hiss / vowel < 0.6
    (vowel, hiss), titles = figure_2("utterance")
    vowel_snr, hiss_snr = (float(title.split()[-2].replace("−", "-")) for title in titles)
    assert hiss > vowel
    assert hiss_snr < vowel_snr - 10


@pytest.mark.slow
def test_4_the_panel_opens_on_harmonics_and_a_gain_which_the_stated_conditions_lose(corpus, drawn):
    opening = panels.normalisation(corpus=corpus).values

    def peaks_and_lead(conditions):
        setting = {"recording": opening["recording"], "conditions": conditions}
        frame = drawn(plots.normalised_spectra, 1, show="frame", **setting)["clean"].y
        curves = drawn(plots.normalised_spectra, show="accuracy", **setting)
        baselines = (curves[name].y[1] for name in ("MFCC", "MFCC without c0"))
        comb, _ = find_peaks(np.pad(frame, 1), prominence=frame.max() / 10)
        return len(comb), curves["Normalisation"].y[1] - max(baselines)

    (comb, lead), (smooth, stated_lead) = map(peaks_and_lead, (opening["conditions"], "paper"))
    assert comb >= 3 and smooth < comb and lead > 30 and stated_lead < lead / 3


def test_4_the_unvoiced_stretch_is_unvoiced(corpus):
    source, frames = unvoiced_stretch(stereo_pair(corpus=corpus), 10)
    start = source.utterance.spans[0][0] + 80 * frames.start
    crossings = np.mean(np.diff(np.sign(source.clean[start : start + 800])) != 0)
    assert crossings > 0.35  # A vowel crosses zero at about a tenth of its samples.


def test_4_the_opening_frames_peak_sinks_and_the_rest_rises(drawn):
    high, low = (drawn(plots.normalised_spectra, 1, show="frame", snr=snr)["noisy"].y for snr in (20, 0))
    assert low.max() < high.max() - 0.2 and np.median(low) > 3 * np.median(high)


def test_4_undoing_the_shift_helps(worked):
    plain, unshifted = accuracies_in(worked(4)[1])
    assert unshifted > plain + 5


def test_4_the_students_figure_goes_half_way_to_flat_at_0_db(worked):
    worked(4)[0]["draw_shift"](snr=0)
    clean, noisy, flat = (line.get_ydata() for line in pyplot.gca().lines)
    pyplot.close()
    np.testing.assert_allclose(noisy, (clean + flat[0]) / 2, rtol=1e-5)


def test_5_steady_noise_creates_a_peak_only_if_it_is_not_white(random):
    clean = random.exponential(size=(2000, 8))
    before, after = (maths.find_peaks(clean + noise, 3) for noise in (0, random.uniform(0, 2, (2000, 1))))
    assert (before & ~after).any()
    assert not (after & ~before).any()
    flat, with_hum = maths.find_peaks(np.array([[1.0, 1, 1, 1], [10, 1, 1, 1]]), 3)
    assert not flat.any()
    assert list(with_hum) == [True, False, False, False]


def test_5_multi_normalisation_beats_normalisation(worked):
    plain, multi, *_ = accuracies_in(worked(5)[1])
    assert multi > plain + 10


def test_5_a_floor_alone_does_as_well_as_snmfcc_but_needs_the_level(result):
    snmfcc, floor, pncc = (
        [result(method, 10, level_spread=spread) for spread in (0, 6)]
        for method in ("snmfcc", "mfcc-floor", "pncc")
    )
    assert not beats(snmfcc[0], floor[0]) and floor[1].accuracy < floor[0].accuracy - 10
    assert all(abs(known.accuracy - unknown.accuracy) < 1 for known, unknown in (snmfcc, pncc))


def test_5_scipys_detector_has_only_another_idea_of_a_peak(corpus):
    recording = panels.peak_debugger(corpus=corpus).values["recording"]
    papers, itself, forgiving = (
        peak_case(
            recording, snr=30, subband_size=4, detector="scipy", corpus=corpus, **truth
        ).verdict.precision
        for truth in ({}, {"truth": "clean"}, {"truth": "clean", "tolerance": 1})
    )
    assert 2 * papers < itself < forgiving


def test_5_peaks(accuracy, result, corpus):
    opening = panels.peak_debugger(corpus=corpus).wait().values
    case = peak_case(**{name: opening[name] for name in ("recording", "snr", "subband_size", "corpus")})
    papers, lowered = case.verdict, case.at_threshold(1.5)
    assert papers.lost.sum() > papers.false.sum()
    assert lowered.recall > papers.recall and lowered.precision < papers.precision
    assert accuracy("snmfcc", 0, log_floor=1e-9) < accuracy("snmfcc", 0) - 15
    assert beats(result("snmfcc", 5), result("snmfcc", 5, noise="room"))
    assert accuracy("snmfcc", 5) - 20 > accuracy("mfcc-no-c0", 5) > accuracy("mfcc", 5)
    assert 0.48 < accuracy("snmfcc", 5, noise="room") / accuracy("snmfcc", 5) < 0.68


def test_5_the_steady_detector_loses_fewer_peaks_and_invents_more(worked, corpus):
    opening = panels.peak_debugger(corpus=corpus).wait().values
    setting = {name: opening[name] for name in ("recording", "snr", "subband_size", "corpus")}
    papers, steady = (
        peak_case(detector=rule, **setting).verdict for rule in (None, worked(5)[0]["steady_peaks"])
    )
    assert steady.lost.sum() < papers.lost.sum() and steady.false.sum() > papers.false.sum()


def gaussians_of(corpus, method="vts", snr=5):
    return InBands.of(rl.get_method(method), corpus, condition_for(corpus, "white", snr), None, (3, 1))


def test_6_compensating_the_model(accuracy, corpus):
    noisy, quiet = (np.sqrt(gaussians_of(corpus, snr=snr).truth.variances).mean() for snr in (-5, 30))
    assert noisy < 0.7 * quiet
    wiener = gaussians_of(corpus, "wiener-means")
    np.testing.assert_allclose(wiener.compensated.means, gaussians_of(corpus).compensated.means, atol=0.01)
    assert wiener.compensated.variances == pytest.approx(wiener.clean.variances)
    assert accuracy("wiener-means", 0) < min(accuracy("vts", 0), accuracy("pmc", 0))


def test_6_the_tangent_puts_the_mean_too_low(corpus, drawn):
    band = panels.model_means(corpus=corpus).wait().values["band"]
    vts, sampled = (drawn(plots.model_means, method=method) for method in ("vts", "dpmc"))
    tangent, curve, truth = (
        line.y[band - 1] for line in (vts["compensated"], sampled["compensated"], vts["real noisy speech"])
    )
    assert curve - tangent == pytest.approx(1, abs=0.3)  # With the phase term it would be over 2 dB.
    assert tangent < curve < truth


def test_6_noise_never_widens_the_opening_band(corpus):
    band = panels.model_means(corpus=corpus).wait().values["band"]
    charts = [
        plots.model_means.charts(show="bend", band=band, snr=snr, corpus=corpus) for snr in range(-10, 31, 5)
    ]
    clean, noisy = np.transpose([numbers_in(chart.caption)[:2] for chart in charts])
    assert (noisy < clean).all()
    assert (np.diff(noisy) > 0).all()


def test_6_without_noise_the_true_spread_is_the_clean_one(corpus):
    clean, noisy, *_ = numbers_in(plots.model_means.charts(show="bend", snr=None, corpus=corpus).caption)
    assert noisy == clean


def test_6_the_truth_is_narrower_than_the_clean_gaussian_in_all_bands(corpus):
    gaussians = gaussians_of(corpus, snr=30)
    assert (gaussians.truth.variances < gaussians.clean.variances).all()


@pytest.mark.slow
def test_6_sampled_moments_compensate(worked):
    *_, vts, _, clean, compensated = accuracies_in(worked(6)[1])
    assert clean < 25 and compensated == pytest.approx(vts, abs=6)


def test_6_the_equations_of_pmc_are_the_methods():
    log_means, log_variances = np.array([1.0, 0.5]), np.array([1.5, 0.3])  # The speech's, and the noise's.
    means = np.exp(log_means + log_variances / 2)
    variances = means**2 * (np.exp(log_variances) - 1)
    noisy_variance = np.log(1 + variances.sum() / means.sum() ** 2)
    noisy_mean = np.log(means.sum()) - noisy_variance / 2

    speech, noise = map(maths.Gaussians, log_means[:, None], log_variances[:, None])
    combined = maths.pmc(speech, noise, np.eye(1))
    np.testing.assert_allclose([combined.means, combined.variances], [[noisy_mean], [noisy_variance]], 1e-5)


@pytest.mark.slow
def test_6_compensation_gives_hmmlearns_models_back_most_of_what_noise_took(worked):
    pytest.importorskip("hmmlearn")
    scope, _ = worked(6)
    lost = scope["correct"] - scope["before"]
    assert lost > 0.25 * len(scope["test_items"]) and scope["after"] - scope["before"] > lost / 2


def test_7_only_bands_near_the_noise_are_compressed(worked):
    exponents = [float(number) for number in re.findall(r"α = ([\d.]+)", worked(7)[1])]
    assert exponents == pytest.approx([0.85, 1 - 0.15 / 10**0.5, 0.985, 0.9985], abs=6e-4)


def test_7_snsc(accuracy, drawn, corpus):
    assert accuracy("mc-snsc", 0, a0=1) == accuracy("vts", 0)
    frame = drawn(plots.snsc_views, 1, a0=0.5)
    moved, band_snr = (frame["noisy"].y - frame[name].y for name in ("compressed", "noise level"))
    assert moved[band_snr.argmin()] > 3 * moved[band_snr.argmax()]
    assert np.mean([accuracy("mc-snsc", snr) - accuracy("vts", snr) for snr in (-5, 0, 5)]) < 3
    car, tuned = {"noise": "car", "snr": -5}, {"a0": 0.7, "beta": -0.2}
    assert min(accuracy("vts", **car), accuracy("mc-snsc", **car, **tuned)) > 85
    on_the_line = rl.evaluate("vts", corpus=corpus, line="telephone", **car)
    ahead = accuracy("mc-snsc", line="telephone", **car, **tuned)
    assert on_the_line.accuracy < ahead < on_the_line.ci[1] < min(accuracy("vts", **car), 90)


def test_7_the_six_larger_tests_are_those_of_the_manual():
    results = (ROOT / "docs/results.md").read_text("utf-8").replace("−", "-")
    rows = "".join(re.findall(r"^\| MC-SNSC beats VTS .*", results, re.MULTILINE))
    leads, verdicts = zip(*re.findall(r"\*\*(\S+) ±\S+ (.)\*\*", rows), strict=True)
    assert sorted(verdicts) == sorted("✓✗????")
    low, *_, high = sorted(round(float(lead)) for lead in leads)
    assert f"between {low} and {high} points" in prose(7).replace("−", "-")


def test_7_the_students_compression_has_no_unit(worked):
    _, level, spread = accuracies_in(worked(7)[1])
    assert level == pytest.approx(spread, abs=0.5)


def test_8_another_microphone(accuracy, drawn):
    level = drawn(plots.tilt_and_noise, 2)["in level, w₀"]
    assert level.y[level.x == 0] > 0 > level.y[level.x == 30]
    assert accuracy("cmn", channel="desk") > 95 and accuracy("cmn", 15, channel="desk") < 75
    quiet, loud = (drawn(plots.cdcn_convergence, 2, rounds=10, snr=snr) for snr in (20, 0))
    assert quiet["noise"].y[0] < 2 < 10 < quiet["channel"].y[0]
    assert quiet["channel"].y[-1] < min(loud["channel"].y[-1], quiet["channel"].y[0] / 2)


def test_8_the_learnt_curve_suppresses_noise_and_gives_back_what_the_channel_took(drawn):
    def gain(band_snr, **setting):
        curve = drawn(plots.tilt_and_noise, 1, **setting)["learnt curve‡"]
        return (curve.y - curve.x)[curve.x == band_snr].item()

    assert gain(0) < -8 and gain(20) > 3
    assert gain(20, channel="none") == pytest.approx(0, abs=0.5)


@pytest.mark.parametrize("method", ["sdcn", "cdcn"])
def test_8_much_of_the_gain_comes_from_dropping_c0(method, result):
    assert not beats(result(method, 15, channel="desk"), result("mfcc-no-c0", 15, channel="desk"))


@pytest.mark.parametrize("method", ["sdcn", "cdcn"])
def test_8_in_room_noise_the_corrections_pull_far_ahead(real_speech, method, accuracy):
    desk = {"channel": "desk", "noise": "room"}
    assert accuracy(method, 15, **desk) > accuracy("mfcc-no-c0", 15, **desk) + 30


@pytest.mark.slow
def test_8_what_the_field_kept(accuracy):
    methods = "cmn", "cmvn", "heq", "rasta-plp", "splice"
    assert all(accuracy(method, channel="desk") > 90 for method in methods)
    cmn, _, heq, rasta, splice = (accuracy(method, 15, channel="desk") for method in methods)
    assert heq > cmn + 5 and rasta < min(heq, splice) - 5


def test_8_one_word_restored(corpus, drawn):
    def distances(recording):
        """Shape (in the word or around it, before or SDCN or CDCN), from the pictures themselves."""
        chart = last(plots.restored_word.charts(recording, corpus=corpus))
        close, *others = (plot.marks[0].values for plot in chart.plots)
        squares = np.square(np.array(others) - close).mean(axis=1)
        word = stereo_pair(recording, corpus=corpus).speech_frames(rl.Mfcc().framing)
        found = np.sqrt([squares[:, word].mean(axis=1), np.delete(squares, word, axis=1).mean(axis=1)])
        np.testing.assert_allclose(found.ravel(), numbers_in(chart.caption)[:6], atol=0.06)
        return found

    word, around = np.array([distances(item) for item in examples(corpus)[:10]]).transpose(1, 2, 0)
    assert (around[0] - around[1] > word[0] - word[1] + 5).all()
    assert np.mean(word[2] > word[1]) > 0.7
    one, many = (
        drawn(plots.cdcn_convergence, 2, rounds=10, words=words)["channel"].y[-1] for words in (1, 10)
    )
    assert many < one / 2


@pytest.mark.slow
def test_8_the_loud_frames_undo_a_channel_but_do_worse_than_the_mean_in_noise(worked, corpus):
    *_, quiet, _, cmn, noisy = accuracies_in(worked(8)[1])
    assert quiet > 93 and noisy < cmn - (0 if corpus.synthetic else 12)


def test_9_state_based_wiener_filtering(result, corpus, worked):
    def heading(figure, **setting):
        return numbers_in(figure.charts(corpus=corpus, **setting).headline)

    subtracted, wiener, students = (
        heading(plots.filtered_word, rule=rule)
        for rule in ("subtraction", "wiener", worked(9)[0]["steady_gains"])
    )
    assert subtracted[0] == pytest.approx(4, abs=1) and subtracted[1] > 2 * max(wiener[1], students[1])
    sound = stereo_pair(corpus=corpus, snr=5)
    clean, gains = (
        Stages(sound.clean).power,
        [Filtered(sound, rule).gains for rule in ("subtraction", "wiener")],
    )
    faint = np.abs(np.log10(clean / Filtered.background(Stages(sound.noisy).power).mean())) < 0.3
    assert gains[1][faint].mean() < 0.6 * gains[0][faint].mean()

    means, *others = (
        result(method, 5, c0=False, endpoints="tight")
        for method in ("wiener-means", "mfcc", "state-filter", "projection")
    )
    assert all(beats(means, other) for other in others)
    white, car = (
        heading(plots.state_filters, show="projection", noise=noise)[0] for noise in ("white", "car")
    )
    assert white < 60 and car > 75


@pytest.mark.slow
def test_10_showdown(result, worked):
    hypotheses = np.sort(result("mfcc", 0).confusions()[1].sum(axis=0))
    assert hypotheses[-3:].sum() > 0.6 * hypotheses.sum()
    assert beats(result("vts", 0), result("vts", 0, noise="babble"))
    assert beats(result("vts", 0, noise="babble"), result("matched", 0, noise="babble"))
    assert not beats(*(result(method, 0, noise="babble", endpoints="tight") for method in ("vts", "matched")))
    free, dear = (
        result("vts", 0, task="connected", insertion_penalty=cost).error_counts() for cost in (0, 300)
    )
    assert free["insertions"] > dear["insertions"] and dear["deletions"] > free["deletions"]
    scope, _ = worked(10)
    assert scope["errors"] == sum(scope["result"].error_counts().values())


@pytest.mark.slow
def test_10_fsdds_test_speakers_are_its_training_speakers_and_unseen_ones_are_harder(fsdd):
    assert {item.speaker for item in fsdd.test} == {item.speaker for item in fsdd.train}
    for method, snr, stated in (("mfcc", None, [100, 89]), ("vts", 0, [84, 67])):
        known, unseen = (
            rl.evaluate(method, corpus=fsdd, snr=snr, split=split) for split in ("official", "speakers")
        )
        assert [known.accuracy, unseen.accuracy] == pytest.approx(stated, abs=1) and beats(known, unseen)


def test_11_sensitivity(drawn):
    def spread(method, across, values=None):
        marks = drawn(plots.sensitivity, method=method, across=across, across_values=values)
        return np.ptp(marks[method.upper()].y)

    assert spread("mc-snsc", "a0", [0.65, 0.85, 1]) < 6
    assert spread("snmfcc", "log_floor") > 2 * spread("snmfcc", "peak_threshold")


@pytest.mark.slow
def test_11_the_recognisers_parameters_matter_more_than_the_papers(corpus, monkeypatch):
    # If these few outrank all of the method's own, the recogniser's other parameters cannot undo that.
    kept = {
        name: declared
        for name, declared in sweepable(rl.get_method("mc-snsc")).items()
        if is_specific(name) or name in ("states", "variance_floor", "grand_variance", "train_channel")
    }
    monkeypatch.setattr("robustlab.experiments.screening.sweepable", lambda method: kept)
    table = rl.screen("mc-snsc", corpus=corpus, snr=0, jobs=1)
    largest = table.lead.abs().groupby(table.parameter).max()
    assert largest["states"] > largest[["a0", "beta", "gamma"]].max() and not table.own[:3].any()


@pytest.mark.slow
def test_11_the_first_grid_is_too_narrow_and_the_second_is_not(worked):
    with pytest.warns(rl.RobustlabWarning, match="best phase, 0.2, is at the grid's edge") as warned:
        scope, _ = worked(11)
    assert len(warned) == 1 and scope["best"].at_edge == []


@pytest.mark.slow
def test_11_pairing_narrows_the_interval(worked):
    scope, _ = worked(11)
    apart = np.hypot(*(np.ptp(result.ci) / 2 for result in scope["results"]))
    assert scope["lead_margin"](scope["first"], scope["second"]) < 0.9 * apart


@pytest.mark.slow
def test_12_verdicts_turn(corpus):
    def judged(claim, **switches):
        (name,) = (name for name in claims() if re.search(claim, name))
        return last(plots.claim_verdict.charts(claim=name, corpus=corpus, **switches))

    for claim, switches, saying in [
        (OPENING, {}, "fails"),
        (OPENING, {"level_spread": 10}, "holds"),
        (OPENING, {"endpoints": "loose"}, "fails"),
        ("^SDCN and CDCN: Equalisation helps across", {}, "behind"),
        ("^SDCN and CDCN: Equalisation helps across", {"c0": False}, "holds"),
        (": Normalisation beats MFCC in noise", {}, "holds"),
        (": Normalisation beats MFCC in noise", {"noise": "room"}, "fails"),
        (": Norm. beats the best simple rival", {}, "fails"),
        (": Norm. beats the best simple rival", {"level_spread": 10}, "ahead"),
        (": Liftering improves CEPS", {}, "holds"),
    ]:
        assert saying in judged(claim, **switches).headline, (claim, switches)

    def means(claim, **switches):
        bars = (mark for mark in judged(claim, **switches).plots[1].marks if isinstance(mark, Bars))
        return np.array([mark.y.mean() for mark in bars])

    assert np.subtract(*means(OPENING, level_spread=10) - means(OPENING)) > 20
    assert np.subtract(*means("^SDCN and CDCN: Equalisation helps across", c0=False)) > 15
    claim = ": Normalisation beats MFCC in noise"
    normalised, plain = means(claim, noise="room") - means(claim)
    assert normalised == pytest.approx(-8, abs=2) and plain > 14.5
    narrow, wide = (
        judged("car: MC-SNSC beats VTS from", line=line).plots[1].marks[0] for line in (None, "none")
    )
    assert wide.y.min() > narrow.y.min() + 10


@pytest.mark.slow
def test_12_the_first_table_follows_the_papers_order(corpus):
    table = next(iter(published_tables().values()))
    labels = [row.label for row in table.rows]
    found = evaluate_cells([(table.dataset(corpus), table.cell((label, "5 dB"))) for label in labels], jobs=1)
    ours = dict(zip(labels, found, strict=True))
    assert min(ours, key=lambda label: ours[label].accuracy) == "LP"
    assert all(beats(ours[label], ours["MFCC"]) for label in ("MMC", "Norm.", "MN", "N. + MMC"))


@pytest.mark.slow
def test_12_the_lifter_seems_to_harm(real_speech, corpus):
    table = published_tables()["Multi-normalisation"]
    plain, liftered = (
        table.cell((label, "5 dB")).evaluate(table.dataset(corpus)) for label in ("CEPS", "CEPS + liftering")
    )
    assert beats(plain, liftered)


def test_12_the_tuned_fft_gives_normalisation_its_lead(real_speech, corpus):
    table = published_tables()["Multi-normalisation"]
    dataset = table.dataset(corpus)

    def mean(row, **values):
        places = ((row, f"{snr} dB") for snr in (15, 10, 5, 0))
        return np.mean([table.cell(at, [Setting("", values)]).evaluate(dataset).accuracy for at in places])

    stated = re.search(r"is (\S+) points more accurate .*?, and (\S+) points", prose(12)).groups()
    leads = np.array([mean("Norm.", fft_factor=1), mean("Norm.")]) - mean("MFCC")
    assert leads == pytest.approx(np.array(stated, float), abs=0.5)


@pytest.mark.slow
def test_10_no_one_test_ranks_them(corpus):
    methods = ["mfcc-no-c0", "cmn", "rasta-plp", "heq", "pncc", "snmfcc", "vts"]
    (plot,) = last(plots.method_ranking.charts(methods, corpus=corpus)).plots
    ranked, desk = plot.y.readings[::-1], dict(zip(plot.y.readings, plot.marks[0].values[:, 5], strict=True))
    assert (ranked[:2], ranked[-1]) == (("VTS", "HEQ"), "SNMFCC") and desk["CMN"] > desk["VTS"] + 3


def test_12_every_row_is_introduced():
    introduced = {
        name for row in re.findall(r"^\|.*?\| (.+?) \|", prose(12), re.MULTILINE) for name in row.split("; ")
    }
    assert {row.label for table in published_tables().values() for row in table.rows} <= introduced


def test_12_the_car_is_weak_within_the_band(worked):
    *others, car = (numbers_in(line) for line in worked(12)[1].splitlines())
    assert all(car[0] > snr + 7 and car[1] > accuracy + 10 for snr, accuracy in others)


@pytest.mark.slow
def test_13_each_part_shows_in_its_own_test(drawn, worked):
    def gains(test, parts):
        marks = drawn(plots.robust_parts, 1, test=test, parts=parts)
        return {
            ORDER[len(ORDER) - int(height) - 1]: (verdict, lead)
            for verdict in marks.keys() & {"helps", "harms", "too close to call"}
            for lead, height in zip(marks[verdict].x, marks[verdict].y, strict=True)
        }

    assert gains("loud noise", 1)["EM on the channel"][0] != "helps"
    for test, part in (("clatter", "heavy tails"), ("a higher voice", "voice warping")):
        found = gains(test, ORDER.index(part) + 1)
        assert found[part][0] == "helps" and max(found, key=lambda name: found[name][1]) == part
    helping = {part for part, (verdict, _) in gains("another microphone", 9).items() if verdict == "helps"}
    assert "EM on the channel" in helping and len(helping) <= 4
    plain, levelled = accuracies_in(worked(13)[1])
    assert levelled > plain + 8


def test_13_the_update_finds_the_most_likely_channel(random):
    clean, noise, variances = random.normal(0, 2, 60), 0.0, random.uniform(0.2, 1, 60)
    observed = np.logaddexp(clean - 1.5, noise) + random.normal(0, 0.1, 60)
    channel = 0.0
    for _ in range(10):
        expected = np.logaddexp(clean + channel, noise)
        jacobian = np.exp(clean + channel - expected)
        channel += np.sum(jacobian * (observed - expected) / variances) / np.sum(jacobian**2 / variances)
    best = minimize_scalar(lambda q: np.sum((observed - np.logaddexp(clean + q, noise)) ** 2 / variances)).x
    assert channel == pytest.approx(best, abs=1e-4) and channel == pytest.approx(-1.5, abs=0.1)


def test_13_a_frame_of_robust_has_39_features(voices):
    front_end = rl.Method(name="front end", front_end=rl.get_method("robust").front_end)
    assert rl.extract_features(voices.test[0], front_end).shape[1] == 39


def test_14_a_room(drawn, result, corpus):
    gains, (start, stop) = (
        drawn(plots.room_effects, 2),
        np.divide(stereo_pair(corpus=corpus).utterance.spans[0], 8000),
    )
    room = gains["the room"]
    assert np.ptp(gains["another microphone"].y) < 3 and abs(room.x[room.y.argmax()] - stop) < 0.15
    assert abs(room.y[np.abs(room.x - (2 * start + stop) / 3).argmin()]) < 6
    cmn, mfcc, robust = (result(name, channel=rl.Room(rt60=3, drr=-10)) for name in ("cmn", "mfcc", "robust"))
    assert beats(mfcc, cmn) and beats(robust, mfcc)


def test_14_missing_data(drawn, corpus):
    def accuracies(**setting):
        bars = drawn(plots.masks, show="accuracy", **setting)
        return np.array([bars["estimated"].y[0], bars["oracle"].y[0]])

    assert 12 < numbers_in(plots.masks.charts(corpus=corpus).caption)[0] < 28
    opening = accuracies()
    assert opening[1] > opening[0] > max(accuracies(bounded=False)[0] + 8, 2 * accuracies(mask_db=-10)[0])
    estimated_fall, oracles_fall = opening - accuracies(noise="babble")
    assert estimated_fall > oracles_fall + 15


def test_14_a_mask_of_ones_own_stays_far_from_the_oracle(worked, drawn):
    bars = drawn(plots.masks, show="accuracy", noise="babble", mask=worked(14)[0]["reliable_cells"])
    assert bars["oracle"].y[0] > bars["yours"].y[0] + 25 and abs(bars["yours"].y[0] - bars["ours"].y[0]) < 12


@pytest.mark.slow
def test_15_a_small_network(drawn, accuracy, corpus):
    def accuracies(**setting):
        return drawn(plots.network_training, 1, **setting)

    opening = accuracies()
    network, robust = opening["Network†"].y, opening["Robust, without a network"].y
    assert network[-1] < robust[-1] - 9
    assert accuracy("neural", 0, passes=4, **AUGMENTATIONS["any noise"]) < 50
    assert (accuracies(method="robust-neural")["Robust + network†"].y > np.maximum(network, robust) - 6).all()
    assert drawn(plots.network_training, passes=12)["cross-entropy"].y.min() > (
        0.1 if corpus.synthetic else 1
    )


def test_15_ones_own_gradient_trains_a_recogniser(worked):
    assert numbers_in(worked(15)[1])[-1] > 80


def test_16_your_voice_your_method(result, corpus, worked, random):
    assert result("robust", 10).accuracy > 90 and result("mfcc", 10).accuracy < 45
    assert result("robust", 0).accuracy > result("mfcc", 20).accuracy
    hiss = np.pad(random.standard_normal(3000) * np.hanning(3000), 3000)
    assert not rl.train(corpus=corpus).recognize(hiss, rate=8000).sure
    scope, _ = worked(16)
    assert scope["best"].at_edge == []
    plain = result("mfcc", 15).accuracy
    assert min(result(method, 15).accuracy for method in ("flooded", "mfcc-no-c0")) > plain + 35
    following, vts, flooded = (
        result("following", 5, **scope["best"].params),
        result("vts", 5),
        result("flooded", 5),
    )
    assert beats(vts, flooded) and beats(following, flooded) and beats(following, result("mfcc-no-c0", 5))
    assert following.accuracy > vts.accuracy - 12
    assert flooded.accuracy < result("mfcc-no-c0", 5).accuracy - 10


def test_16_the_fixed_floor_is_never_ahead_of_dropping_c0(real_speech, accuracy, registry):
    (code,) = (code for code in cells(lessons()[16], "code") if code.startswith("class Flooded"))
    exec(code, {"__name__": "__main__", "np": np, "rl": rl})
    assert max(accuracy("flooded", snr) - accuracy("mfcc-no-c0", snr) for snr in (20, 15, 10)) <= 0


def test_16_no_threshold_is_perfect_and_the_confidence_is_honest(drawn):
    passing, found = drawn(plots.reliability, 1), drawn(plots.reliability)["measured"]
    assert not ((passing["right answers"].y == 100) & (passing["unknown words"].y == 0)).any()
    assert np.abs(100 * found.x - found.y).mean() < 10


@pytest.fixture(params=["strings", pytest.param("an4", marks=pytest.mark.slow)])
def sentences(request, monkeypatch):
    chosen = request.getfixturevalue(request.param)
    monkeypatch.setenv("ROBUSTLAB_SENTENCES", chosen.location)
    return chosen


@pytest.mark.parametrize("corpus", ["voices"], indirect=True)
def test_17_from_words_to_sentences(sentences, worked):
    scope, printed = worked(17)
    steps = np.diff(scope["history"])
    assert steps[:3].sum() > steps[6:11].sum() > 0 and steps[-6] > 0 and np.flatnonzero(steps < 0).size <= 3
    none, mine, _ = (numbers_in(line)[-1] for line in printed.splitlines()[-3:])
    assert mine - none < (5 if sentences.synthetic else -3)  # Random digits leave a bigram little to learn.

    free, usual, dear = (
        rl.evaluate("vts", corpus=sentences, snr=20, insertion_penalty=penalty).error_counts()
        for penalty in (0, 60, 300)
    )
    assert free["insertions"] > 1.5 * usual["insertions"] and dear["deletions"] > 1.5 * usual["deletions"]

    def middles(number, snr):
        words, _ = SpokenString.of(sentences, number, "vts", "white", snr).forced()
        return np.array([(start + end) / 2 for _, start, end in words])

    moved = np.concatenate([middles(number, 5) - middles(number, None) for number in range(1, 21)])
    assert np.mean(np.abs(moved) < 0.1) > 0.9


@pytest.mark.parametrize("corpus", ["voices"], indirect=True)
def test_18_todays_recognisers(sentences, worked, monkeypatch):
    monkeypatch.setattr("robustlab.recognition.hugging_face.find_spec", lambda name: None)
    scope, printed = worked(18)
    assert scope["recognisers"] == ["mfcc", "vts"] and "would add wav2vec 2.0 and Whisper" in printed
    ratios, errors = zip(*(numbers_in(line)[-2:] for line in printed.splitlines()[-3:]), strict=True)
    assert np.argmax(ratios) == np.argmax(errors) == 2

    def run(method, snr=10, **enhancing):
        return rl.evaluate(method, corpus=sample_of(sentences, 24).corpus, snr=snr, quality=True, **enhancing)

    plain, filtered, mixed = (
        run("vts"),
        run("vts", enhance="wiener"),
        run("vts", enhance="wiener", mix_back=0.25),
    )
    assert run("mfcc", enhance="wiener").wer < run("mfcc").wer - 10
    assert filtered.wer > plain.wer + 10 and 4.5 < filtered.si_sdr - plain.si_sdr < 8
    assert mixed.si_sdr > filtered.si_sdr - 1 and mixed.wer < (filtered.wer + plain.wer) / 2
    needless = run("mfcc", None, enhance="wiener")
    assert needless.wer > 2 * run("mfcc", None).wer and needless.si_sdr > 30


@pytest.mark.parametrize("snr", [None, 10])
def test_18_the_panel_gives_the_si_sdr_itself_and_no_number_for_clean_speech(snr, strings):
    chart = last(plots.denoising.charts(method="mfcc", snr=snr, sentences=2, corpus=strings))
    before, after = (
        rl.evaluate("mfcc", corpus=sample_of(strings, 2).corpus, snr=snr, enhance=name, quality=True).si_sdr
        for name in ("none", "wiener")
    )
    sound = chart.plots[1]
    levels = [label for label in sound.legend_entries if label.startswith("no enhancer")]
    assert levels == ([] if snr is None else [f"no enhancer: {before:.1f} dB"])
    assert sound.marks[-1].text.strip() == f"{after:.1f} dB"
    assert list(np.isnan(chart.plots[1].marks[0].y)) == [False, False, False, False, snr is None]
