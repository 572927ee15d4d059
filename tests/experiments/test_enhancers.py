import numpy as np
import pystoi
import pytest

import robustlab as rl
from robustlab import toolbox
from robustlab.audio.conditions import Condition
from robustlab.experiments.enhancers import quality_of, si_sdr


def listener():
    heard = []
    return rl.External(lambda samples, rate: heard.append(samples) or "", name="ear", rate=8000), heard


def test_a_recogniser_hears_the_toolboxs_result_with_the_noisy_signal_mixed_back(tiny):
    ear, heard = listener()
    rl.evaluate(ear, corpus=tiny, snr=5, enhance="log-mmse", mix_back=0.25)
    noisy = Condition(snr=5).mix(tiny.test[0].utterance())
    expected = 0.75 * toolbox.enhance(noisy, "log-mmse", rate=8000) + 0.25 * noisy
    assert np.allclose(heard[0], expected, atol=1e-6)
    assert np.allclose(toolbox.enhance(noisy, "log-mmse", rate=8000, mix_back=0.25), expected, atol=1e-6)


@pytest.mark.slow
def test_enhancers_are_swept_before_our_own_methods(voices):
    table = rl.sweep(
        "mfcc",
        corpus=voices,
        snr=15,
        enhance=["none", "wiener"],
        mix_back=[0, 1],
        quality=True,
        progress=False,
    )
    assert list(zip(table.enhancer, table.mix_back, strict=True)) == [
        ("none", 0),
        ("wiener", 0),
        ("wiener", 1),
    ]
    plain, enhanced, undone = table.itertuples()
    assert enhanced.wer < plain.wer - 20 and undone.wer == pytest.approx(plain.wer, abs=0.5)
    assert enhanced.si_sdr > plain.si_sdr + 3 and 0.5 < plain.stoi == undone.stoi < 1


@pytest.mark.filterwarnings("ignore:.*dB quieter")
def test_a_users_enhancer_runs_once_in_a_call_and_again_in_the_next(tiny):
    calls, gain = [], [1.0]

    def mine(samples, rate):
        calls.append(rate)
        samples *= gain[0]
        return samples

    table = rl.sweep(["mfcc", "cmn"], corpus=tiny, enhance=mine, mix_back=[0, 0.5], progress=False)
    assert calls == [8000] * len(tiny.test) and set(table.enhancer) == {"mine"}
    gain[0] = 0.0
    assert rl.evaluate("mfcc", corpus=tiny, enhance=mine).accuracy < 50 < table.accuracy[0]


@pytest.mark.filterwarnings("ignore:.*dB quieter")
def test_two_functions_of_one_name_are_told_apart(tiny):
    table = rl.sweep("mfcc", corpus=tiny, enhance=[lambda x, rate: x, lambda x, rate: 0 * x], progress=False)
    assert table.enhancer.nunique() == table.accuracy.nunique() == 2


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda samples: samples[:-1], "must keep the length"),
        (lambda samples: np.stack([samples, samples]), "must keep the length"),
        (lambda samples: samples * np.nan, "NaN"),
        (lambda samples: samples + np.inf, "infinity"),
        (lambda samples: None, "NoneType"),
        (lambda samples: (samples, 8000), "tuple"),
        (lambda samples: samples.astype(complex), "complex"),
        (lambda samples: 32768 * samples, "divide them by 32768"),
        (lambda samples: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_a_bad_result_names_the_function_and_the_file(tiny, change, cause):
    def my_denoiser(samples, rate):
        return change(samples)

    with pytest.raises(rl.RobustlabError, match=rf"my_denoiser, given \S+\.flac, .*{cause}"):
        rl.evaluate("mfcc", corpus=tiny, enhance=my_denoiser)


@pytest.mark.parametrize("form", [np.int16, np.int32, lambda values: values.astype(int).tolist()])
@pytest.mark.filterwarnings("error:The enhancer")
def test_an_enhancers_integers_are_scaled_as_a_files_are(tiny, form):
    ear, heard = listener()
    rl.evaluate(ear, corpus=tiny, enhance=lambda samples, rate: form(np.rint(32768 * samples)))
    np.testing.assert_allclose(heard[0], Condition().mix(tiny.test[0].utterance()), atol=2**-15)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda samples: samples / 32768, "50 dB quieter"),
        (lambda samples: samples.astype(np.int16), "50 dB quieter"),
        (lambda samples: 5 * samples, "10 dB louder"),
    ],
)
def test_a_result_at_another_level_is_warned_of(tiny, change, cause):
    with pytest.warns(rl.RobustlabWarning, match=cause):
        rl.evaluate(listener()[0], corpus=tiny, enhance=lambda samples, rate: change(samples))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"enhance": "weiner"}, "Did you mean 'wiener'"),
        ({"enhance": ["wiener", "psub"]}, "a name, or a function"),
        ({"enhance": "wiener", "mix_back": 20}, "from 0 to 1"),
        ({"mix_back": 0.2}, "Name one"),
    ],
)
def test_a_bad_option_is_explained(options, cause):
    with pytest.raises(rl.RobustlabError, match=cause):
        rl.evaluate("mfcc", **options)


def test_a_users_parameter_keeps_a_name_that_is_now_an_option(tiny):
    class Mine(rl.Step):
        enhance: bool = rl.parameter(False, "Theirs")
        quality: int = rl.parameter(1, "Theirs")

        def apply(self, scene, learnt):
            return scene

    method = rl.Method(name="mine", steps=[Mine()])
    result = rl.evaluate(method, corpus=tiny, enhance=True, quality=3)
    assert (result.params["enhance"], result.params["quality"], result.enhancer) == (True, 3, "none")
    assert list(rl.sweep(method, corpus=tiny, quality=[2, 3], progress=False).quality) == [2, 3]


def test_quality_is_the_snr_in_plain_noise_and_pystois_figure(strings):
    clean = np.concatenate([item.utterance().samples for item in strings.test[:2]])[:39_000]
    noisy = 3 * toolbox.mix(clean, "white", snr=5, rate=8000)
    assert si_sdr(clean, noisy) == pytest.approx(5, abs=0.1) and si_sdr(clean, clean) == 100
    halves = zip(np.array_split(clean, 2), np.array_split(noisy, 2), strict=True)
    assert quality_of(halves, 8000).stoi == pytest.approx(pystoi.stoi(clean, noisy, 8000))
    assert quality_of([(clean[:2000], noisy[:2000])], 8000).stoi is None


def test_multi_normalisation_says_when_it_cannot_be_heard(voices):
    with pytest.warns(rl.RobustlabWarning, match="cannot be heard"):
        toolbox.enhance(voices.test[0].utterance().samples, "multinorm", rate=8000)
