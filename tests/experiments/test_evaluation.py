from dataclasses import replace

import jiwer
import numpy as np
import pytest
from scipy import stats

import robustlab as rl
from robustlab.audio.conditions import Condition
from robustlab.audio.noises import Noise
from robustlab.audio.preparation import Preparation
from robustlab.corpora.connected_words import connected
from robustlab.experiments import cells
from robustlab.experiments.cells import Cell
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.error_rates import align_words, string_interval, wilson_interval
from robustlab.experiments.results import Trial
from robustlab.features.cepstra import Mfcc
from robustlab.features.normalisation import SubBands
from robustlab.recognition import fitting
from robustlab.recognition.batches import RemixableSignals, TrainingSignals, batched, mixed


@pytest.mark.parametrize("snr", [None, 12.5, -10])
def test_remixing_three_spectra_equals_mixing_the_audio(voices, snr):
    setting = connected(voices.test)[:3], Preparation(), Condition(Noise("pink"), snr, "desk")
    np.testing.assert_allclose(
        Mfcc()(RemixableSignals(*setting)).values, Mfcc()(mixed(*setting)).values, atol=2e-3
    )


def test_cached_training_bands_are_those_of_their_condition_and_cannot_be_overwritten(voices):
    for condition in (
        Condition(),
        Condition(snr=5),
        Condition(snr=0),
        Condition(snr=0, line="telephone"),
        Condition(Noise("car"), -20, "desk"),
        Condition(snr=60, level_spread=6),
    ):
        setting = connected(voices.test)[:3], Preparation(), condition
        Mfcc().band_powers(TrainingSignals(*setting)).values[:] = 0
        np.testing.assert_allclose(
            Mfcc()(TrainingSignals(*setting)).values, Mfcc()(mixed(*setting)).values, atol=2e-3
        )


@pytest.mark.parametrize("snr", [None, 5])
def test_sub_bands_pooled_from_narrow_ones_are_those_of_the_audio(voices, snr):
    setting = connected(voices.test)[:3], Preparation(), Condition(Noise("pink"), snr)
    for low_hz, high_hz in ((0, 4000), (100, 3200), (130, 3200)):
        for size in (16, 4, 12, 6, 2, 48):
            front_end = SubBands(subband_size=size, low_hz=low_hz, high_hz=high_hz)
            expected = mixed(*setting).band_powers(front_end.framing, front_end.weights).values
            pooled = front_end.band_powers(RemixableSignals(*setting)).values
            np.testing.assert_allclose(pooled, expected, rtol=2e-3, atol=1e-6 * expected.max())


def test_sub_bands_of_ones_own_are_not_pooled_as_equal_ones(voices):
    class Lowest(SubBands):
        @property
        def weights(self):
            return super().weights[:, :3]

    signals = RemixableSignals(connected(voices.test)[:1], Preparation(), Condition())
    assert Lowest().band_powers(signals).values.shape[1] == 3


@pytest.mark.parametrize("deltas", [0, 2])
def test_leaving_out_spare_frames_changes_no_scored_feature(voices, deltas):
    phrases, condition = connected(voices.test)[:2], Condition(Noise("pink"), 10)
    methods = [rl.get_method(name).set(endpoints="tight", deltas=deltas) for name in rl.methods()]
    trimmed = [method for method in methods if any(method._unused_frames)]
    assert {"mfcc", "multinorm", "lpcc"} <= {method.name for method in trimmed}
    for method in trimmed:
        (lead, tail), spare = method.margins, method._unused_frames
        setting = phrases, method.preparation, condition
        whole = method.front_end(RemixableSignals(*setting))
        short = method.front_end(RemixableSignals(*setting, np.multiply(spare, method.front_end.framing.hop)))
        for all_frames, fewer in zip(whole, short, strict=True):
            scored = fewer[lead - spare[0] : spare[1] - tail]
            np.testing.assert_allclose(scored, all_frames[lead:-tail], 1e-3, 1e-4, err_msg=method.name)


@pytest.mark.parametrize("task", ["isolated", "connected"])
def test_leaving_out_spare_frames_changes_neither_the_model_nor_the_words(voices, task, monkeypatch):
    def run():
        cell = Cell(rl.get_method("mfcc", endpoints="tight", gaussians=1), Condition(snr=15))
        dataset = Dataset(voices, task=task)
        return cell.recogniser(dataset.folds[0][0], cell.condition).model, cell.run(dataset)

    monkeypatch.setattr(fitting, "cached", lambda key, compute: compute())
    model, words = run()
    monkeypatch.setattr(rl.Method, "_unused_frames", (0, 0))
    whole_model, whole_words = run()
    np.testing.assert_allclose(model.gaussians.means, whole_model.gaussians.means, atol=1e-2)
    assert (model.margins, words) == (whole_model.margins, whole_words)


def test_speakers_trained_side_by_side_give_the_same_words(voices, monkeypatch):
    cell, dataset = Cell(rl.get_method("mfcc"), Condition(snr=10)), Dataset(voices, split="within-speakers")
    one_by_one = cell.run(dataset)
    monkeypatch.setattr(fitting, "cached", lambda key, compute: compute())
    monkeypatch.setattr(cells, "_WORTH_A_THREAD", 0)
    assert cell.run(dataset) == one_by_one


def test_batches_by_speaker_hold_one_speaker(voices):
    phrases = connected(voices.test)
    batches = batched(phrases, "speaker")
    assert sorted(index for batch in batches for index in batch) == list(range(len(phrases)))
    assert [len({phrases[index].speaker for index in batch}) for batch in batches] == [1] * 5


def test_the_scorer_agrees_with_jiwer(random):
    for _ in range(500):
        reference, hypothesis = (list(random.choice(list("abc"), random.integers(low, 8))) for low in (1, 0))
        pairs, theirs = (
            align_words(reference, hypothesis),
            jiwer.process_words(" ".join(reference), " ".join(hypothesis)),
        )
        assert [a for a, _ in pairs if a] == reference and [b for _, b in pairs if b] == hypothesis
        assert sum(a != b for a, b in pairs) == theirs.deletions + theirs.substitutions + theirs.insertions


def scored_by_jiwer(result):
    references = [" ".join(trial.spoken) for trial in result.trials]
    hypotheses = [" ".join(trial.heard) for trial in result.trials]
    return jiwer.process_words(references, hypotheses)


@pytest.mark.parametrize("task", ["isolated", "connected"])
def test_the_wer_agrees_with_jiwer(task, voices):
    result = rl.evaluate("vts", corpus=voices, task=task, snr=0, insertion_penalty=30)
    assert result.wer > 0
    assert result.wer == pytest.approx(100 * scored_by_jiwer(result).wer)
    assert result.wer == pytest.approx(100 - result.accuracy)


def test_insertions_can_take_the_wer_above_100(tiny):
    trials = (Trial("too many", spoken=("1",), heard=("6", "7", "6")), Trial("none", spoken=("7",), heard=()))
    result = replace(rl.evaluate("mfcc", corpus=tiny), task="connected", trials=trials)
    assert result.wer == 100 * scored_by_jiwer(result).wer == 200
    assert result.error_counts() == {"deletions": 1, "substitutions": 1, "insertions": 2}


def test_connected_rows_agree_with_jiwer(voices):
    result = rl.evaluate("vts", corpus=voices, task="connected", snr=0, insertion_penalty=30)
    theirs = scored_by_jiwer(result)
    row = result.row()
    assert result.accuracy == pytest.approx(100 * (1 - theirs.wer))
    # Equally short alignments can trade two substitutions for a deletion and an insertion.
    assert row["deletions"] - row["insertions"] == theirs.deletions - theirs.insertions
    assert 0 < row["substitutions"] <= theirs.substitutions
    assert row["deletions"] + row["substitutions"] + row["insertions"] == round(200 * theirs.wer)
    assert row["ci"][0] < row["accuracy"] < row["ci"][1] and row["n"] == 200


@pytest.mark.parametrize("correct", [0, 7, 291, 300])
def test_wilson_agrees_with_scipy(correct):
    assert wilson_interval(correct, 300) == pytest.approx(
        100 * np.array(stats.binomtest(correct, 300).proportion_ci(method="wilson")), abs=1e-4
    )


def test_clustered_errors_widen_the_interval():
    words = np.full(60, 5)
    clustered, spread = string_interval(5 * (np.arange(60) < 12), words), string_interval(np.ones(60), words)
    assert np.ptp(clustered) > 1.8 * np.ptp(spread)


@pytest.mark.slow
def test_the_four_microphone_cells(fsdd):
    desk, trained_on_desk = {"channel": "desk", "snr": 20}, {"train_channel": "desk", "train_snr": 20}

    def cells(name):
        return [
            rl.evaluate(name, corpus=fsdd, **train, **test).accuracy
            for train in ({}, trained_on_desk)
            for test in ({}, desk)
        ]

    base, sdcn = cells("mfcc"), cells("sdcn")
    assert max(base[1], base[2]) < min(base[0], base[3])
    assert sdcn[1] > base[1] + 10 and sdcn[2] > base[2] and sdcn[0] == base[0]
    assert rl.evaluate("mfcc", corpus=fsdd, **trained_on_desk).trained_on == "noisy"


def test_leaving_speakers_out_and_a_test_corpus_test_everything(tiny, voices):
    assert rl.evaluate("mfcc", corpus=tiny, split="speakers").n == 60
    across = rl.evaluate("mfcc", corpus=voices, test_corpus=tiny)
    assert (across.n, across.corpus) == (60, "built-in voices (synthetic) → tiny (synthetic)")


def test_a_step_of_your_own_in_a_few_lines(voices):
    class Widen(rl.Step):
        factor: float = rl.parameter(1.0, "Scales every variance", low=1, high=100)

        def apply(self, scene, learnt):
            clean = scene.model.gaussians
            return scene.with_gaussians(rl.maths.Gaussians(clean.means, self.factor * clean.variances))

    method = rl.Method(name="wide", steps=[Widen()])
    plain = rl.evaluate("mfcc", corpus=voices, snr=10).trials
    assert rl.evaluate(method, corpus=voices, snr=10).trials == plain
    assert rl.evaluate(method, corpus=voices, snr=10, factor=100).trials != plain


def test_a_front_end_that_gives_nan_is_named(tiny):
    class Broken(rl.Mfcc):
        def compress(self, bands):
            return np.full_like(bands.values, np.nan)

    with pytest.raises(rl.RobustlabError, match="broken gives NaN"):
        rl.evaluate(rl.Method(name="broken", front_end=Broken()), corpus=tiny)
    with pytest.raises(rl.RobustlabError, match=r"leave out its \(\)"):
        rl.Method(name="broken", front_end=Broken)
