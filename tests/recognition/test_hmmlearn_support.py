import numpy as np
import pytest
from scipy import stats
from support import spoken
from usual_tools import librosa_mfcc

import robustlab as rl
from robustlab.audio.conditions import Condition

hmm = pytest.importorskip("hmmlearn.hmm")


@pytest.fixture(scope="module")
def ergodic(tiny):
    """Ergodic models that hmmlearn trained, nothing like ours."""
    models = {}
    for word in tiny.train.words:
        features = [rl.extract_features(item) for item in tiny.train if item.word == word]
        models[word] = hmm.GMMHMM(6, n_mix=1, n_iter=4, random_state=0).fit(
            np.vstack(features), list(map(len, features))
        )
    return models


@pytest.mark.parametrize("method", ["vts", "pmc", "dpmc", "wiener-means", "mc-snsc"])
@pytest.mark.slow
def test_a_compensated_copy_recognises_noisy_speech(method, ergodic, tiny):
    before = ergodic["1"].means_.copy()
    right = {"plain": 0, "compensated": 0}
    for item in tiny.recordings:  # The 15 test words alone are too few to tell.
        noisy = Condition(snr=5).mix(item.utterance())
        plain, features = (
            rl.extract_features(noisy, name, rate=8000)
            for name in ("mfcc", "snsc" if method == "mc-snsc" else "mfcc")
        )
        right["plain"] += max(ergodic, key=lambda word: ergodic[word].score(plain)) == item.word
        right["compensated"] += (
            max(
                ergodic,
                key=lambda word: rl.compensate(ergodic[word], noisy, method, rate=8000).score(features),
            )
            == item.word
        )
    assert right["compensated"] >= right["plain"] + 6
    np.testing.assert_array_equal(ergodic["1"].means_, before)


def test_what_cannot_work_is_explained(ergodic, tiny):
    with pytest.raises(rl.RobustlabError, match=r"These do not: .*vts"):
        rl.compensate(ergodic["1"], tiny.test[0], "sdcn")
    with pytest.raises(rl.RobustlabError, match="26 features and vts gives 39"):
        rl.compensate(ergodic["1"], tiny.test[0], deltas=2)


def test_a_preset_leaves_c0_for_compensation(ergodic, tiny):
    assert rl.extract_features(tiny.test[0], preset="beattie").shape[1] == 26
    assert rl.extract_features(tiny.test[0], preset="beattie", c0=False).shape[1] == 24
    noisy = Condition(snr=5).mix(tiny.test[0].utterance())
    moved = rl.compensate(ergodic["1"], noisy, "wiener-means", rate=8000, preset="beattie")
    assert moved.means_[..., 0].min() > ergodic["1"].means_[..., 0].min() + 10


def test_extract_features_says_when_it_drops_speech_or_a_step(tiny):
    with pytest.warns(rl.RobustlabWarning, match="dropped the other 1.*toolbox"):
        rl.extract_features(np.r_[spoken("1"), np.zeros(4000), spoken("6")], rate=8000)
    with pytest.warns(rl.RobustlabWarning, match="ignores Cdcn.*trained recogniser") as caught:
        np.testing.assert_array_equal(
            rl.extract_features(tiny.test[0], "cdcn"), rl.extract_features(tiny.test[0])
        )
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.filterwarnings("error")
def test_a_batch_is_told_from_the_channels_of_one_recording():
    one, six = (np.pad(spoken(word), (0, 8000))[:8000] for word in "16")
    for channels in ([one, 0.3 * np.roll(one, 9)], [one, 0 * one], [one, -one]):
        rl.extract_features(np.array(channels), rate=8000)
    for batch in ([one, six], [one] * 16):
        with pytest.warns(rl.RobustlabWarning, match="batch"):
            rl.extract_features(np.array(batch), rate=8000)
    with pytest.raises(rl.RobustlabError, match="one recording at a time"):
        rl.extract_features([one, six[1:]], rate=8000)


OTHER_FEATURES = {
    "librosa's": lambda item: librosa_mfcc(item.utterance().samples, 8000) * 10 / np.log(10),
    "normalised": lambda item: stats.zscore(rl.extract_features(item)),
    "without their mean": lambda item: rl.extract_features(item, "cmn"),
    "liftered": lambda item: (
        rl.extract_features(item) * np.tile(1 + 11 * np.sin(np.pi * np.arange(13) / 22), 2)
    ),
    "of 16-bit values": lambda item: rl.toolbox.features(item.utterance().samples * 2**15, rate=8000),
}


@pytest.mark.parametrize("kind", OTHER_FEATURES)
def test_compensate_warns_of_a_model_of_other_features(kind, tiny):
    features = [OTHER_FEATURES[kind](item) for item in tiny.train[:8]]
    model = hmm.GMMHMM(4, n_iter=2, random_state=0).fit(np.vstack(features), list(map(len, features)))
    with pytest.warns(rl.RobustlabWarning, match="does not look trained on robustlab.extract_features"):
        rl.compensate(model, tiny.test[0])


@pytest.mark.filterwarnings("error::robustlab.RobustlabWarning")
@pytest.mark.parametrize(
    ("name", "params"), [("vts", {}), ("vts", {"preemphasis": 0, "level_db": -40}), ("mmc", {})]
)
@pytest.mark.slow
def test_compensate_does_not_warn_of_our_features(name, params, corpus):
    for model in rl.to_hmmlearn(rl.train(name, corpus=corpus, gaussians=2, **params).model).values():
        rl.compensate(model, corpus.test[0], name, **params)


@pytest.mark.filterwarnings("error::robustlab.RobustlabWarning")
@pytest.mark.parametrize("name", ["mfcc", "mfcc-no-c0", "vts", "cdcn", "state-filter"])
def test_a_converted_model_is_evaluated_as_the_original_is(name, tiny):
    hmms = rl.to_hmmlearn(rl.train(name, corpus=tiny, states=4).model)
    model = rl.from_hmmlearn({7: hmms["7"], "One": hmms["1"], "06": hmms["6"]})
    given = rl.evaluate(name, model=model, corpus=tiny, snr=0)
    assert given.trials == rl.evaluate(name, corpus=tiny, snr=0, states=4).trials
    assert (given.method, given.params["states"]) == (f"{name} (given model)", 4)


def test_it_is_the_given_model_that_is_evaluated_swept_and_stored(tiny, tmp_path):
    hmms = rl.to_hmmlearn(rl.train("mfcc", corpus=tiny).model)
    right, swapped = rl.from_hmmlearn(hmms), rl.from_hmmlearn(hmms | {"1": hmms["6"], "6": hmms["1"]})
    assert [round(rl.evaluate(model, corpus=tiny).accuracy) for model in (right, swapped)] == [100, 33]
    assert rl.sweep("vts", model=[right, swapped], corpus=tiny)["accuracy"].round().tolist() == [100, 33]
    rl.train("vts", model=swapped, corpus=tiny).save(tmp_path / "file")
    assert rl.load_recogniser(tmp_path / "file").recognize(spoken("1"), rate=8000).word == "6"
    for method, options, message in (
        ("mfcc", {"corpus": "builtin"}, "The model has 3 words"),
        ("mfcc", {"deltas": 2}, "26 features and mfcc gives 39"),
        ("matched", {}, "cannot take a trained model"),
        ("mfcc", {"model": hmms}, "a recogniser's model or from_hmmlearn's"),
    ):
        with pytest.raises(rl.RobustlabError, match=message):
            rl.evaluate(method, **{"corpus": tiny, "model": right} | options)
