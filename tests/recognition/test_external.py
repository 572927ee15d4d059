import json
import sys

import numpy as np
import pytest
import soundfile
import soxr
from support import robustlab

import robustlab as rl
from robustlab import panels, plots
from robustlab.experiments import cells
from robustlab.recognition import hugging_face


def listener(answer="", **options):
    heard = []

    def transcribe(samples, rate):
        heard.append((samples, rate))
        return answer

    return rl.External(transcribe, **options), heard


@pytest.mark.parametrize("speech", ["tiny", "few_strings"])
def test_it_hears_just_what_our_methods_hear_at_its_own_rate(speech, request):
    ours = {}

    class Spy(rl.Step):
        def apply(self, scene, learnt):
            ours.update({samples.tobytes(): samples for samples in scene.signals.waveforms})
            return scene

    corpus = request.getfixturevalue(speech)
    setting = {"corpus": corpus, "noise": "babble", "snr": 3, "channel": "room", "seed": 4, "level_spread": 3}
    rl.evaluate(rl.Method(name="spy", steps=[Spy()]), **setting)
    same, heard = listener(rate=8000)
    faster, resampled = listener(rate=22050)
    rl.sweep([same, faster], **setting, progress=False)
    assert {samples.tobytes() for samples, _ in heard} == ours.keys() and len(heard) == len(corpus.test)
    assert resampled[0][1] == 22050 and np.array_equal(
        resampled[0][0], soxr.resample(heard[0][0], 8000, 22050)
    )


@pytest.fixture
def talks(strings, tmp_path):
    """Six sentences in a manifest, with no split and no speakers."""
    chosen = [item for item in strings.test if len(item.words) > 3][:6]
    for number, item in enumerate(chosen):
        soundfile.write(tmp_path / f"{number}.wav", item.utterance().samples, 8000)
    rows = [f"{number}.wav,{item.word}" for number, item in enumerate(chosen)]
    (tmp_path / "talks.csv").write_text("\n".join(["path,text", *rows]))
    return tmp_path / "talks.csv", chosen


def test_a_corpus_with_no_split_is_all_test_and_no_sentence_is_cut(talks):
    file, chosen = talks
    ear, heard = listener(rate=8000)
    result = rl.evaluate(ear, corpus=file, noise="babble", snr=10)
    assert (result.n, result.split, result.wer) == (sum(len(item.words) for item in chosen), "all", 100)
    assert [len(samples) for samples, _ in heard] == [len(item.utterance().samples) for item in chosen]


def test_beside_a_trained_method_it_has_the_same_test(beside_fsdd):
    corpus, (ear, _) = beside_fsdd("read-sentences"), listener()
    assert len(rl.evaluate(ear, corpus=corpus).trials) == 40
    dataset = cells.Dataset.load(
        corpus, None, "official", "isolated", None, [*map(rl.get_method, (ear, "mfcc"))]
    )
    assert len(dataset.phrases) == 8


def test_a_word_may_get_several_errors_and_still_an_interval(tiny):
    result = rl.evaluate(listener("Thank you, one")[0], corpus=tiny)
    assert (
        result.wer == pytest.approx(100 * (2 + 3 + 3) / 3) and result.ci[0] < result.accuracy < result.ci[1]
    )


@pytest.mark.parametrize("interruption", [KeyboardInterrupt, MemoryError])
def test_with_a_version_it_resumes_and_a_failure_names_the_file(tiny, empty_cache, interruption):
    calls = []

    def flaky(samples, rate):
        calls.append(rate)
        if len(calls) == 5:
            raise interruption("no room")
        return "one"

    def run(version):
        return rl.evaluate(rl.External(flaky, version=version), corpus=tiny, snr=5)

    with pytest.raises((KeyboardInterrupt, rl.RobustlabError)) as caught:
        run("1")
    assert interruption is KeyboardInterrupt or f"flaky failed on {tiny.test[4].name}" in str(caught.value)
    assert run("1").trials == run("1").trials and len(calls) == len(tiny.test) + 1
    for version in ("2", None, None):
        calls[:] = [0] * 5
        run(version)
        assert len(calls) == 5 + len(tiny.test)


def test_progress_counts_utterances(tiny, monkeypatch):
    said = []
    monkeypatch.setattr(cells, "announcer", lambda: said.append)
    rl.evaluate(listener(name="slow")[0], corpus=tiny)
    assert said[2] == f"slow: utterance 3 of {len(tiny.test)}"


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: rl.External("whisper"), "takes a function"),
        (lambda: rl.External(str, rate=16), "rate must be"),
        (lambda: rl.External(str, normaliser="french"), "normaliser must be"),
        (lambda: rl.External(lambda samples, rate: "", version="1"), "Give name="),
        (lambda: rl.evaluate(lambda samples, rate: ""), "robustlab.External"),
        (lambda: rl.evaluate(listener({"text": "one"})[0]), r"returned a dict for \S+flac"),
        (lambda: rl.evaluate(listener()[0], states=3), "Unknown parameter 'states'"),
        (lambda: rl.evaluate("no_such_module:f"), "cannot be imported"),
        (lambda: rl.evaluate("json:transcribe"), "nothing called transcribe"),
        (lambda: rl.train(listener()[0]).save("never.npz"), "outside recogniser"),
        (lambda: rl.toolbox.features(np.ones(800), listener()[0], rate=8000), "outside recogniser"),
        (lambda: plots.why_wrong(method=listener()[0]), "outside recogniser"),
    ],
)
def test_a_mistake_is_explained(attempt, cause, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    with pytest.raises(rl.RobustlabError, match=cause):
        attempt()


def test_without_the_extra_the_error_says_how_to_get_it(monkeypatch):
    monkeypatch.setattr(hugging_face, "find_spec", lambda name: None)
    with pytest.raises(rl.RobustlabError, match=r'pip install "\.\[hf\]"'):
        rl.evaluate("hf:openai/whisper-tiny")


def test_it_recognises_a_file(tiny):
    ear, heard = listener("It is 21.")
    transcript = rl.train(ear).recognize(tiny.test[0].source)
    assert (str(transcript), transcript.words) == ("It is 21.", ["it", "is", "twenty", "one"])
    assert len(heard[0][0]) / 16000 == pytest.approx(soundfile.info(tiny.test[0].source).duration, abs=1e-3)


def test_it_joins_the_showdown(tiny, registry):
    from page import Page

    page = Page(panels.showdown([listener("Cat", name="<b>cat</b>")[0], "mfcc"], corpus=tiny)).settle()
    curves, matrix = (view.chart for view in page.board.tab.views)
    assert not curves.plots[0].legend_entries["<b>cat</b>"].y.any()
    assert "(other)" in matrix.plots[0].x.readings


@pytest.mark.slow
def test_the_command_line_takes_functions_from_the_current_folder(talks, tmp_path):
    (tmp_path / "mine.py").write_text(
        "def transcribe(samples, rate): return 'ONE'\ndef quieter(samples, rate): return samples / 2\n"
    )

    def rows(*arguments):
        done = robustlab(*arguments, "--method", "mine:transcribe", "--json", cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    evaluate = "evaluate", "--corpus", talks[0], "--snr", "5"
    plain, quieter = rows(*evaluate, "--enhance", "none", "mine.py:quieter", "--quality")
    assert (plain["method"], plain["enhancer"], quieter["enhancer"]) == (
        "mine:transcribe",
        "none",
        "mine.py:quieter",
    )
    assert (
        plain["si_sdr"] == quieter["si_sdr"]
        and plain["wer"] < rows(*evaluate, "--normaliser", "none")[0]["wer"]
    )
    assert rows("recognize", "0.wav") == [{"file": "0.wav", "words": ["one"], "text": "ONE", "corpus": None}]
