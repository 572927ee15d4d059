"""Words, phrases or sentences: what is guessed, what is reported, and what the user can say."""

import json
import warnings
from dataclasses import replace

import numpy as np
import pytest
import soxr
from corpus_layouts import RATE, hear, record, sound_of, write

import robustlab as rl
from robustlab.cli import main
from robustlab.core.errors import CorpusError, ParameterError
from robustlab.panels.shared.plot_view import as_python

pytestmark = pytest.mark.filterwarnings("error::robustlab.RobustlabWarning")

PHRASES = ["go left", "stop go"]
PROMPTS = ["go left stop seven go left", "seven stop left go go stop"]


def manifest(folder, texts, *, takes=3, pause=0.05, heading="text", spoken=None):
    rows = [f"path,{heading},speaker"]
    for take in range(takes):
        for number, text in enumerate(texts):
            words = (spoken or texts)[number].split()
            record(folder / f"{take}-{number}.wav", sound_of(words, pause, seed=len(rows)))
            rows.append(f"{take}-{number}.wav,{text},s{take}")
    write(folder / "list.csv", rows)
    return folder / "list.csv"


@pytest.mark.parametrize(
    ("texts", "pause", "kind", "reason"),
    [
        (PHRASES, 0.05, "words", "short and repeated"),
        (PROMPTS, 0.05, "sentences", "too many words"),
        (["go left stop", "stop go left"], 0.9, "sentences", "too long to say"),
    ],
)
def test_repeated_texts_get_a_guess_that_is_reported(texts, pause, kind, reason, tmp_path):
    file = manifest(tmp_path, texts, pause=pause)
    with pytest.warns(rl.RobustlabWarning, match=f"is read as {kind}, because .*{reason}.*--kind"):
        assert rl.load_corpus(file).kind == kind


@pytest.mark.parametrize(("kind", "words"), [("words", ("go left",)), ("sentences", ("go", "left"))])
def test_what_the_user_says_is_believed_and_goes_into_a_panels_call(kind, words, tmp_path):
    corpus = rl.load_corpus(manifest(tmp_path, PHRASES), kind=kind)
    assert corpus.recordings[0].words == words
    assert as_python(corpus) == f"rl.load_corpus({corpus.location!r}, kind={kind!r})"


def test_phrases_in_a_column_of_labels_need_no_warning(tmp_path):
    assert rl.load_corpus(manifest(tmp_path, PHRASES, heading="label")).recordings.words == tuple(PHRASES)


def test_a_phrase_keeps_what_follows_its_pause(tmp_path):
    corpus = rl.load_corpus(manifest(tmp_path, PROMPTS, pause=0.5), kind="words")
    assert [hear(item.utterance().samples, 8000) for item in corpus.recordings[:2]] == PROMPTS


def test_a_label_with_an_underscore_or_a_hyphen_is_a_phrase(tmp_path):
    file = manifest(tmp_path, ["go_left", "stop-go"], spoken=PHRASES, pause=0.5, heading="label")
    assert [hear(item.utterance().samples, 8000) for item in rl.load_corpus(file).recordings[:2]] == PHRASES


@pytest.mark.parametrize("texts", [["请把窗户打开一点", "火车下午三点到站"], ["0351", "3227"]])
def test_training_on_sentences_without_spaces_gets_a_warning(texts, tmp_path):
    corpus = rl.load_corpus(manifest(tmp_path, texts, spoken=PROMPTS), kind="sentences")
    with pytest.warns(rl.RobustlabWarning, match="each is learnt as one word"):
        corpus.folds()


def test_one_word_for_several_is_refused_and_an_outside_recogniser_hears_them_all(tmp_path):
    file = manifest(tmp_path, ["go", "seven"], spoken=PROMPTS, pause=0.5)
    with pytest.raises(CorpusError, match=r"6 of the 6 recordings seem to hold several words.*--kind words"):
        rl.load_corpus(file)
    result = rl.evaluate(rl.External(hear), corpus=file, kind="words")
    assert [trial.texts[1] for trial in result.trials] == 3 * PROMPTS


def test_names_that_spell_their_words_are_read_as_the_refusal_advises(tmp_path):
    for number in range(8, 16):
        bits = f"{number:b}"
        record(tmp_path / f"{'_'.join(bits)}.wav", sound_of([("go", "stop")[int(bit)] for bit in bits]))
    for kind in (None, "sentences"):
        with pytest.raises(CorpusError, match=r'--kind sentences --pattern "\{word\}"'):
            rl.load_corpus(tmp_path, kind=kind)
    assert rl.load_corpus(tmp_path, kind="sentences", pattern="{word}").recordings[1].words == tuple("1001")


def test_labels_beside_transcripts(tmp_path):
    record(tmp_path / "a.wav", sound_of(["go", "left"]))
    record(tmp_path / "b.wav", sound_of(["stop"]))
    write(tmp_path / "list.csv", ["path,label,text", "a.wav,move,Go left.", "b.wav,halt,Stop!"])
    with pytest.warns(rl.RobustlabWarning, match="column of labels beside its transcripts"):
        assert rl.load_corpus(tmp_path).recordings.words == ("halt", "move")
    assert rl.load_corpus(tmp_path, kind="sentences").recordings.words == ("go", "left", "stop")
    assert rl.evaluate(rl.External(hear), corpus=tmp_path).wer == 0


def test_a_test_corpus_of_a_few_sentences_is_scored_word_by_word(few_strings, tmp_path):
    chosen = [item for item in few_strings.test if len(item.words) > 2][:2]
    rows = [{"audio": item.content(), "text": item.transcript} for item in chosen]
    trained = replace(few_strings, recordings=few_strings.train)
    result = rl.evaluate("mfcc", corpus=trained, test_corpus=rows, gaussians=1, iterations=1)
    assert [trial.spoken for trial in result.trials] == [item.words for item in chosen]
    assert result.wer < 50


def test_a_test_corpus_that_says_each_trained_phrase_once_holds_phrases(tmp_path):
    trained = manifest(tmp_path / "a", PHRASES, heading="label")
    with pytest.warns(rl.RobustlabWarning, match="2 test recordings are copies of training ones"):
        result = rl.evaluate("mfcc", corpus=trained, test_corpus=manifest(tmp_path / "b", PHRASES, takes=1))
    assert (result.task, result.n, result.wer) == ("isolated", 2, 0)


def test_silence_is_heard_with_the_noise_that_speech_would_get():
    rows = [
        {"audio": np.zeros(RATE), "rate": RATE, "text": ""},
        {"audio": sound_of(["go"]), "rate": RATE, "text": "go"},
    ]
    levels = []

    def invents(samples, rate):
        levels.append(20 * np.log10(samples[: rate // 5].std()))
        return "go"

    with pytest.warns(rl.RobustlabWarning, match="empty for row 0"):
        result = rl.evaluate(rl.External(invents), corpus=rows, snr=10)
    assert result.error_counts() == {"deletions": 0, "substitutions": 0, "insertions": 1}
    assert levels == pytest.approx([-36, -36], abs=0.5)
    with pytest.raises(CorpusError, match="empty for row 0, and an isolated word needs one"):
        rl.load_corpus(rows, kind="words")


def test_a_kind_that_cannot_be_had(tiny):
    with pytest.raises(ParameterError, match="Did you mean 'sentences'"):
        rl.load_corpus("builtin", kind="sentence")
    with pytest.raises(ParameterError, match="loaded already, as words"):
        rl.evaluate("mfcc", corpus=tiny, kind="sentences")


def test_a_users_own_parameter_may_be_called_kind(tiny):
    class Shaping(rl.Step):
        kind: str = rl.parameter("soft", "How it shapes", choices=("soft", "hard"))

        def apply(self, scene, learnt):
            return scene

    method = rl.Method(name="mine", steps=[Shaping()]).set(gaussians=1, iterations=1)
    assert rl.evaluate(method, corpus=tiny, kind="hard").params["kind"] == "hard"
    assert list(rl.sweep(method, corpus=tiny, kind=["soft", "hard"], progress=False).kind) == ["soft", "hard"]
    assert rl.train(method, corpus=tiny, kind="hard").method.values["kind"] == "hard"


@pytest.mark.parametrize(
    "command", ["evaluate --method mfcc", "recognize {}", "align {} --text go", "reproduce"]
)
def test_every_command_that_takes_a_corpus_passes_its_kind_on(command, tmp_path, capsys):
    file = manifest(tmp_path, ["go", ""], takes=1)
    arguments = [part.format(tmp_path / "0-0.wav") for part in command.split()]
    assert main([*arguments, "--corpus", str(file), "--kind", "words"]) == 2
    assert "an isolated word needs one" in capsys.readouterr().err


def test_inspect_says_what_was_understood_and_what_was_ignored(tmp_path, capsys):
    lines = manifest(tmp_path, PROMPTS).read_text().splitlines()
    write(
        tmp_path / "list.csv", [f"{lines[0]},age", *(f"{line},30" for line in lines[1:]), "gone.wav,go,s0,30"]
    )
    write(tmp_path / "words.dict", ["GO G OW", "LEFT L EH F T", "STOP S T AA P"])
    write(tmp_path / "LICENSE", ["Free."])
    with warnings.catch_warnings(action="default"):
        assert main(["inspect", str(tmp_path), "--json"]) == 0
    printed = capsys.readouterr()
    facts = json.loads(printed.out)
    assert (facts["layout"], facts["kind"], facts["speakers"]) == ("manifest", "sentences", 3)
    assert facts["hours"] == pytest.approx(6 * (0.25 + 6 * 0.3) / 3600, rel=1e-3)
    assert [facts["splits"][name]["recordings"] for name in ("train", "test")] == [5, 1]
    assert facts["rates"] == {"16000": 6}
    assert facts["lexicon"] == {"file": "words.dict", "words": 3, "missing": ["seven"]}
    assert facts["other_files"] == ["LICENSE"]
    assert "is read as sentences" in printed.err
    main(["inspect", str(tmp_path), "--kind", "words"])
    printed = capsys.readouterr()
    assert printed.err == ""
    for expected in (
        "words, because you said so",
        "not used: age",
        "gone.wav: cannot be",
        "marks no test set",
    ):
        assert expected in printed.out


def test_audio_at_a_lower_rate_than_the_recogniser_gets_a_warning(tmp_path):
    quick = {"corpus": manifest(tmp_path, PROMPTS), "kind": "sentences", "gaussians": 1, "iterations": 1}
    narrow = soxr.resample(sound_of(["go", "left"]) / 2**15, RATE, 8000)
    recogniser = rl.train("mfcc", **quick)
    recogniser.recognize(tmp_path / "0-0.wav")
    with pytest.warns(rl.RobustlabWarning, match="sampled at 8000 Hz.* rate=8000"):
        recogniser.recognize(narrow, rate=8000)
    rows = [{"audio": narrow, "rate": 8000, "text": "go left"}]
    with pytest.warns(rl.RobustlabWarning, match="row 0 is sampled at 8000 Hz.* rate=8000"):
        rl.evaluate("mfcc", test_corpus=rows, **quick)
    rl.evaluate("mfcc", test_corpus=rows, rate=8000, **quick)
    rl.train("mfcc", rate=8000, **quick).recognize(narrow, rate=8000)
