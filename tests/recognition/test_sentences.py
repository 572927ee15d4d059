"""Training on sentences, decoding and aligning them, at any rate."""

import json
import threading
from dataclasses import replace

import numpy as np
import pytest
import soundfile
import soxr
from scipy import signal

import robustlab as rl
from robustlab.audio.conditions import Condition
from robustlab.audio.noises import load_noise
from robustlab.audio.preparation import Preparation
from robustlab.audio.reading import wav_bytes
from robustlab.cli import main
from robustlab.core.errors import CorpusError, ParameterError, RobustlabWarning
from robustlab.corpora.connected_words import connected
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.recordings import Recordings, checksum, decoded
from robustlab.features.cepstra import Mfcc
from robustlab.features.noise_estimation import Background
from robustlab.features.spectra import Signals
from robustlab.recognition import language
from robustlab.recognition.batches import batched
from robustlab.recognition.fitting import vocabulary_for

SMALL = {"gaussians": 2, "iterations": 3}


def with_each(corpus, change):
    return Corpus("changed", Recordings(map(change, corpus.recordings)))


def lexicon_file(corpus, folder, *more, without=()):
    entries = corpus.train[0].lexicon.pronunciations.items()
    lines = [f"{word} {' '.join(way)}" for word, ways in entries for way in ways if word not in without]
    (folder / "words.dic").write_text("\n".join([*lines, *more]))
    return folder / "words.dic"


@pytest.fixture(scope="module")
def recogniser(strings):
    return rl.train("mfcc", corpus=strings, **SMALL)


@pytest.mark.parametrize("has_lexicon", [True, False])
@pytest.mark.parametrize("units", ["auto", "words", "phones"])
@pytest.mark.slow
def test_each_kind_of_unit_recognises_sentences(strings, units, has_lexicon):
    corpus = strings if has_lexicon else with_each(strings, lambda item: replace(item, lexicon=None))
    result = rl.evaluate("mfcc", corpus=corpus, units=units, **SMALL)
    assert result.task == "connected" and result.accuracy > 75
    assert result.row()["wer"] == pytest.approx(
        100 * sum(result.error_counts().values()) / result.n, abs=0.01
    )


def test_frequent_words_have_their_own_phones_and_the_others_share(strings):
    def states(word, **settings):
        model = rl.train("mfcc", corpus=strings, **SMALL | settings).model
        return set(model.units.chains[model.units.of_word[model.words.index(word)][0]])

    assert not states("five") & states("nine")
    assert len(states("five", frequent=1000) & states("nine", frequent=1000)) == 3


def test_robust_gives_slow_phones_more_states_and_fluent_ones_three(few_strings):
    def states(corpus, **settings):
        method = rl.get_method("robust", **settings).resolved(corpus.train)
        return {unit.states for unit in vocabulary_for(method, corpus.train).inventory.units}

    fluent = with_each(few_strings, lambda item: replace(item, seconds=item.seconds / 2, checksum=item.name))
    assert (states(few_strings), states(fluent), states(few_strings, phone_states=2)) == ({5}, {3}, {2})


def test_training_reports_a_likelihood_that_rises(recogniser):
    history = recogniser.model.log_likelihoods
    assert len(history) == 12 and history[-1] == max(history) and (np.diff(history[:6]) > 0).all()


def test_a_word_that_only_the_lexicon_has_is_recognised(strings):
    kept = Recordings(item for item in strings.recordings if item.is_test or "nine" not in item.words)
    result = rl.evaluate("mfcc", corpus=Corpus("no nine", kept), units="phones", **SMALL)
    assert "nine" not in result.vocabulary
    assert [pair for trial in result.trials for pair in trial.alignment].count(("nine", "nine")) >= 3


def test_isolated_words_can_be_made_of_phones(voices, strings, tmp_path):
    settings = {"corpus": voices, "units": "phones", "lexicon": lexicon_file(strings, tmp_path), **SMALL}
    assert rl.evaluate("vts-em", **settings).accuracy > 85
    found = rl.train("mfcc", **settings).recognize(voices.train[0])
    assert found.word == voices.train[0].word and found.sure


def test_words_that_the_lexicon_lacks_are_named(few_strings, tmp_path):
    with pytest.raises(CorpusError, match=r"words\.dic lacks these words: five, two\."):
        rl.evaluate(
            "mfcc", corpus=few_strings, lexicon=lexicon_file(few_strings, tmp_path, without=("two", "five"))
        )


def test_a_transcript_with_more_states_than_frames_is_named(few_strings):
    first = few_strings.train[0]
    too_many = " ".join(["seven"] * round(8 * first.seconds))
    corpus = with_each(few_strings, lambda item: replace(item, word=too_many) if item is first else item)
    with pytest.raises(CorpusError, match=f"too long for its audio in {first.name}"):
        rl.evaluate("mfcc", corpus=corpus)


def test_the_limit_on_the_vocabulary(few_strings, tmp_path, monkeypatch):
    monkeypatch.setattr(language, "LARGEST_VOCABULARY", 12)
    file = lexicon_file(few_strings, tmp_path, "fine F AY N", "sign S AY N")
    with pytest.warns(RobustlabWarning, match="Only the 10 training words"):
        assert len(rl.train("mfcc", corpus=few_strings, lexicon=file, **SMALL).model.words) == 10
    monkeypatch.setattr(language, "LARGEST_VOCABULARY", 9)
    with pytest.raises(CorpusError, match="10 different words, and the limit is 9"):
        rl.train("mfcc", corpus=few_strings, frequent=11)


def with_hums(corpus):
    """Each speaker also has a short and a long hum in silence, whose transcripts have no word."""

    def hum(item, seconds):
        time = np.arange(round(8000 * seconds)) / 8000
        floor = np.random.default_rng(list(item.name.encode())).normal(0, 1e-4, len(time))
        sound = 0.1 * np.sin(2 * np.pi * 200 * time) * (np.abs(time / seconds - 0.5) < 0.3)
        content = wav_bytes(floor + sound)
        changes = {"source": content, "checksum": checksum(content), "seconds": seconds}
        return replace(item, name=f"{item.name} {seconds}", word="", transcript="[hum]", **changes)

    one_each = {item.speaker: item for item in corpus.recordings}.values()
    hums = [hum(item, seconds) for item in one_each for seconds in (0.32, 1.5)]
    return Corpus("with hums", Recordings([*corpus.recordings, *hums]))


def test_a_recording_without_words_is_learnt_as_silence(few_strings):
    settings = {"language_model": "bigram", **SMALL}
    corpus = with_hums(few_strings)
    trained, untaught = (rl.train("mfcc", corpus=part, **settings) for part in (corpus, few_strings))
    hum = Signals([corpus.test[-1].utterance(trained.method.preparation).samples])
    silence = [
        one.fitted.process(hum, connected=True).scores.values[:, -1].mean() for one in (trained, untaught)
    ]
    assert silence[0] > silence[1] + 5
    assert trained.recognize(corpus.test[-1]).words == []
    assert [tuple(trained.recognize(item).words) for item in corpus.train[:4]] == [
        item.words for item in corpus.train[:4]
    ]


def test_recordings_without_words_can_be_a_batch_but_not_a_training_set(few_strings):
    hums = Recordings(item for item in with_hums(few_strings).train if not item.words)
    assert batched(connected(hums), "speaker") == [[0, 1], [2, 3], [4, 5], [6, 7]]
    with pytest.raises(CorpusError, match="Every training transcript is empty"):
        vocabulary_for(rl.get_method("mfcc"), hums)


def test_a_default_follows_the_speech_and_a_choice_stays(few_strings):
    def params(method="mfcc", **settings):
        return rl.evaluate(method, corpus=few_strings, gaussians=1, iterations=1, **settings).params

    assert (params()["deltas"], params("vts")["noise_from"], params()["rate"], params()["high_hz"]) == (
        2,
        "pauses",
        8000,
        4000,
    )
    assert params(deltas=1)["deltas"] == 1 and params("fbank")["deltas"] == 0
    assert params(rl.Method(name="mine", front_end=Mfcc(low_hz=300)))["low_hz"] == 300
    assert (params("vts")["phase"], params("vts", phase=0)["phase"]) == (1, 0)


def test_an_arpa_file_steers_the_decoder_and_is_read_anew(few_strings, tmp_path):
    def words_found(*allowed):
        lines = ["\\data\\", "\\1-grams:", *(f"-1 {word}" for word in allowed), "\\end\\"]
        (tmp_path / "lm").write_text("\n".join(lines))
        result = rl.evaluate("mfcc", corpus=few_strings, language_model=tmp_path / "lm", **SMALL)
        return {word for trial in result.trials for word in trial.heard}

    assert words_found("ONE", "TWO") == {"one", "two"} and words_found("SIX") == {"six"}
    with pytest.raises(ParameterError, match="has none of the words"):
        words_found("UNO")
    with pytest.raises(ParameterError, match="none, bigram or an ARPA file, not 'trigram'"):
        rl.evaluate("mfcc", corpus=few_strings, language_model="trigram")


def test_the_noise_is_found_in_the_pauses_wherever_they_are(random):
    noise = random.standard_normal(24000)
    speech = 30 * random.standard_normal(24000) * (np.abs(np.arange(24000) - 12000) > 3000)
    bands = Mfcc().band_powers(Signals([noise + speech]))
    found = Background(noise_from="pauses").beside(bands, Mfcc().framing)
    assert np.abs(np.log(found / Mfcc().band_powers(Signals([noise])).mean())).mean() < 0.15


def test_the_interval_of_new_speakers_is_resampled_by_speaker(strings):
    result = rl.evaluate("mfcc", corpus=strings, **SMALL)
    one = result.trials[0].speaker
    trials = tuple(
        replace(trial, heard=() if trial.speaker == one else trial.spoken) for trial in result.trials
    )
    by_speaker, by_sentence = (replace(result, trials=trials, by_speaker=flag).ci for flag in (True, False))
    assert result.by_speaker and np.ptp(by_speaker) > 1.5 * np.ptp(by_sentence)


@pytest.mark.slow
def test_words_and_sentences_can_test_each_other(voices, strings):
    assert rl.evaluate("mfcc", corpus=voices, test_corpus=strings).accuracy > 85
    assert rl.evaluate("mfcc", corpus=strings, test_corpus=voices, **SMALL).accuracy > 85


@pytest.mark.parametrize(
    "method", [name for name, method in rl.methods().items() if method.steps] + ["snsc", "msub", "pncc"]
)
@pytest.mark.slow
def test_every_method_works_on_sentences_at_16_khz(method, few_strings):
    settings = {"rate": 16000, "units": "phones", **SMALL}
    if rl.get_method(method).learns_gradually:
        settings |= {"passes": 6, "hidden": 64}
    result = rl.evaluate(method, corpus=few_strings, snr=30, **settings)
    right = result.n - result.error_counts()["deletions"] - result.error_counts()["substitutions"]
    assert right > 0.25 * result.n


@pytest.mark.parametrize(
    "condition",
    [
        {"channel": "desk"},
        {"channel": "lavalier"},
        {"line": "telephone"},
        {"noise": load_noise("car"), "snr": -20},
    ],
)
def test_a_condition_is_the_same_at_either_rate(condition, voices):
    def shape(rate):
        utterance = voices.test[0].utterance(Preparation(rate=rate))
        white = replace(utterance, samples=np.random.default_rng(0).standard_normal(40 * rate, np.float32))
        density = signal.welch(Condition(**condition).mix(white), rate, nperseg=rate // 50)[1]
        return 10 * np.log10(density[[7, 10, 20]] / density[7])

    np.testing.assert_allclose(shape(16000), shape(8000), atol=1)


def test_a_noise_file_keeps_its_upper_band(tmp_path, random):
    soundfile.write(tmp_path / "hiss.wav", 0.1 * random.standard_normal(48000), 16000)
    hertz, density = signal.welch(load_noise(tmp_path / "hiss.wav").draw(16000, random, 16000), 16000)
    assert density[hertz > 5000].mean() == pytest.approx(density[hertz < 3000].mean(), rel=0.2)


def test_a_corpus_of_words_takes_another_rate_when_told(voices):
    result = rl.evaluate("vts", corpus=voices, rate=16000, snr=10, noise="babble")
    assert result.params["high_hz"] == 8000 and result.accuracy > 70
    with pytest.raises(ParameterError, match="above half the rate"):
        rl.evaluate("mfcc", corpus=voices, high_hz=6000)


def test_a_stored_recogniser_needs_neither_its_lexicon_nor_its_corpus(few_strings, tmp_path):
    lexicon = lexicon_file(few_strings, tmp_path)
    trained = rl.train("vts", corpus=few_strings, lexicon=lexicon, language_model="bigram", **SMALL)
    trained.save(tmp_path / "strings.npz")
    lexicon.unlink()
    loaded = rl.load_recogniser(tmp_path / "strings.npz")
    assert loaded.method.values == trained.method.values and loaded.model.log_likelihoods
    np.testing.assert_array_equal(loaded.model.bigram.unigrams, trained.model.bigram.unigrams)
    for item in few_strings.train[:4]:
        assert loaded.recognize(item).words == trained.recognize(item).words == list(item.words)


@pytest.mark.parametrize("trained_on", ["strings", "voices"])
def test_words_are_aligned_where_they_were_put(trained_on, request, voices):
    aligner = rl.train("mfcc", corpus=request.getfixturevalue(trained_on), **SMALL)
    errors = []
    for phrase in connected(voices.test)[:10]:
        utterance = phrase.utterance(Preparation())
        late = soxr.resample(np.pad(utterance.samples, (4000, 0)), 8000, 22050)
        words = aligner.align(late, " ".join(phrase.words), rate=22050).words
        assert [word.label for word in words] == list(phrase.words)
        assert all((word.phones[0].start, word.phones[-1].end) == (word.start, word.end) for word in words)
        errors += list(
            np.array([(word.start, word.end) for word in words]) - np.array(utterance.spans) / 8000 - 0.5
        )
    assert np.median(np.abs(errors)) < 0.04


@pytest.mark.parametrize(
    ("text", "cause"),
    [("one Banana", "lacks these words: banana"), (" ? ", "is empty"), ("six " * 99, "too long")],
)
def test_a_transcript_that_cannot_be_aligned(text, cause, recogniser, strings):
    with pytest.raises(ParameterError, match=cause):
        recogniser.align(strings.test[0], text)


def times(alignment):
    return [(interval.start, interval.end) for interval in (*alignment.words, *alignment.phones)]


@pytest.fixture(scope="module")
def sentence(strings):
    return next(item for item in strings.test if len(set(item.words)) >= 5 and "two" in item.words)


def test_alignment_has_all_of_a_lexicon_that_is_too_large_to_decode(
    few_strings, sentence, tmp_path, monkeypatch
):
    monkeypatch.setattr(language, "LARGEST_VOCABULARY", 11)
    file = lexicon_file(few_strings, tmp_path, "too DH UW", "too T UW", "the DH AH", "the DH IY ZH")
    with pytest.warns(language.LargeLexiconWarning):
        trained = rl.train("mfcc", corpus=few_strings, lexicon=file, units="phones", **SMALL)
    text = sentence.word.replace("two", "too")
    assert "too" not in trained.model.words
    assert times(trained.align(sentence, text)) == times(trained.align(sentence, sentence.word))
    with pytest.raises(ParameterError, match=r"never trained: the \(DH\)\."):
        trained.align(sentence, "two the")

    trained.save(tmp_path / "r.npz")
    loaded = rl.load_recogniser(tmp_path / "r.npz")
    assert loaded.align(sentence, text, lexicon=file) == trained.align(sentence, text)
    with pytest.raises(ParameterError, match="lacks these words: too"):
        loaded.align(sentence, text)


@pytest.mark.parametrize("mark", ["-", ".", ". ", ",", "—", "…", " - "])
def test_punctuation_between_words_does_not_matter(mark, recogniser, sentence):
    assert recogniser.align(sentence, mark.join(sentence.words)) == recogniser.align(sentence, sentence.word)


@pytest.mark.filterwarnings("ignore:.*does not fit")
def test_a_word_is_looked_up_whole_then_in_parts_and_then_without_punctuation(recogniser, sentence, tmp_path):
    (tmp_path / "more").write_text("two-one T UW\nto-do T UW\nto T UW\nnineteen N AY N\n35 T IY")
    found = recogniser.align(sentence, "Two-one one-to todo nine-teen", lexicon=tmp_path / "more")
    assert [word.label for word in found.words] == ["two-one", "one", "to", "todo", "nine-teen"]
    with pytest.raises(ParameterError, match=r"lacks these words: 3\.5, banana\."):
        recogniser.align(sentence, "3.5 one-banana", lexicon=tmp_path / "more")


@pytest.mark.filterwarnings("error")
def test_right_transcripts_get_no_warning(recogniser, strings):
    assert min(recogniser.align(item, item.word).score for item in strings.test[::4]) > -0.25


@pytest.mark.filterwarnings("ignore:.*does not fit")
def test_the_wrong_word_has_the_lowest_score(recogniser, sentence):
    for place, word in enumerate(sentence.words):
        wrong = [*sentence.words[:place], "six" if word != "six" else "one", *sentence.words[place + 1 :]]
        scores = [found.score for found in recogniser.align(sentence, " ".join(wrong)).words]
        assert np.argmin(scores) == place


def test_a_transcript_that_leaves_speech_out_gets_a_warning(recogniser, sentence):
    with pytest.warns(RobustlabWarning, match="does not fit the audio"):
        recogniser.align(sentence, sentence.words[0])


def test_the_align_command_takes_a_lexicon_and_prints_scores(recogniser, sentence, tmp_path, capsys):
    soundfile.write(tmp_path / "a.wav", *decoded(sentence))
    recogniser.save(tmp_path / "r.npz")
    (tmp_path / "more").write_text("too T UW")
    text = sentence.word.replace("two", "too")
    command = ["align", tmp_path / "a.wav", "--text", text, "--recogniser", tmp_path / "r.npz"]
    command = list(map(str, [*command, "--lexicon", tmp_path / "more"]))
    scores = [word.score for word in recogniser.align(tmp_path / "a.wav", text, lexicon=command[-1]).words]
    assert main([*command, "--json"]) == 0
    assert [row["score"] for row in json.loads(capsys.readouterr().out)] == scores
    assert main([*command, "--scores"]) == 0
    printed = [float(line.split("\t")[3]) for line in capsys.readouterr().out.splitlines()]
    assert printed == pytest.approx(scores, abs=0.0051)


def test_the_align_command(recogniser, strings, tmp_path, capsys):
    item = max(strings.test, key=lambda item: len(item.words))
    soundfile.write(tmp_path / "a.wav", *decoded(item))
    recogniser.save(tmp_path / "r.npz")
    command = [
        "align",
        str(tmp_path / "a.wav"),
        "--text",
        item.word.upper(),
        "--recogniser",
        str(tmp_path / "r.npz"),
    ]
    assert main([*command, "--json", "--textgrid", str(tmp_path / "a.TextGrid")]) == 0
    rows = json.loads(capsys.readouterr().out)
    assert tuple(row["word"] for row in rows) == item.words and rows[0]["phones"][0]["phone"].isupper()
    for tier in (tmp_path / "a.TextGrid").read_text().split("    item [")[1:]:
        times = [float(line.split("=")[1]) for line in tier.splitlines() if line.strip().startswith("xm")][2:]
        assert times[1:-1:2] == times[2::2] and (times[0], times[-1]) == (
            0,
            pytest.approx(item.seconds, abs=1e-4),
        )
        assert f"size = {len(times) // 2}" in tier
    assert main(command) == 0
    assert capsys.readouterr().out.splitlines()[0] == "{word}\t{start:.2f}\t{end:.2f}".format(**rows[0])


@pytest.mark.slow
def test_other_processes_give_the_same_hypotheses(few_strings, empty_cache, tmp_path):
    settings = {
        "corpus": few_strings,
        "lexicon": lexicon_file(few_strings, tmp_path),
        "progress": False,
        **SMALL,
    }
    table = rl.sweep("mfcc", snr=[None, 20], seed=3, jobs=2, **settings)
    (tmp_path / "cache").rename(tmp_path / "set aside")
    assert table.wer.tolist() == [
        round(rl.evaluate("mfcc", snr=snr, seed=3, **settings).wer, 2) for snr in (None, 20)
    ]


def test_sentences_too_long_to_be_decoded_together_stay_on_one_thread(few_strings, monkeypatch):
    threads = set()

    class Watching(rl.Step):
        def apply(self, scene, learnt):
            threads.add(threading.current_thread())
            return scene

    monkeypatch.setattr("robustlab.recognition.pipeline._SECONDS_AT_ONCE", 1)
    plain = rl.get_method("mfcc", **SMALL)
    watched = rl.evaluate(plain.derive("watched", steps=[Watching()]), corpus=few_strings)
    assert threads == {threading.current_thread()}
    monkeypatch.undo()
    assert watched.trials == rl.evaluate(plain, corpus=few_strings).trials
