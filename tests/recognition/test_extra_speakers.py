import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import VOICES, copy_voices

import robustlab as rl
from robustlab.audio.conditions import Condition
from robustlab.cli import main
from robustlab.core.errors import CorpusError, RobustlabWarning
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.labels import canonical_word
from robustlab.corpora.recordings import Recordings
from robustlab.experiments.datasets import Dataset
from robustlab.features.spectra import Signals
from robustlab.recognition.calibration import held_out_trials
from robustlab.recognition.confidence import phone_cues
from robustlab.recognition.extra_speakers import extra_speech, usual_extra_corpus


def part(corpus, keep, name="part"):
    return Corpus(name, Recordings(filter(keep, corpus.recordings)))


@pytest.fixture(scope="module")
def two_men(voices):
    """Three words by two training voices, and by all the test voices."""
    men = [speaker for speaker in voices.train.speakers if speaker.startswith("male")][-2:]
    return part(voices, lambda item: item.word in "167" and (item.is_test or item.speaker in men), "men")


def test_sentences_are_cut_into_their_words(two_men, few_strings, voices):
    extra = extra_speech(few_strings, two_men)
    said = [canonical_word(word) for item in few_strings.train for word in item.words]
    assert sorted(item.word for item in extra.corpus.recordings) == sorted(
        word for word in said if word in "167"
    )
    assert set(extra.other_words.words) == set("0234589")
    judge = rl.train("vts", corpus=voices)
    cut = [*extra.corpus.recordings, *extra.other_words[::4]]
    assert np.mean([judge.recognize(item).word == item.word for item in cut]) > 0.95


def test_lent_speakers_are_trained_on_and_never_tested(two_men, voices):
    others = part(voices, lambda item: item.speaker not in two_men.train.speakers, "others")
    alone, helped = (
        rl.evaluate("mfcc", corpus=two_men, add_corpus=extra_corpus) for extra_corpus in (None, others)
    )
    assert [trial.name for trial in alone.trials] == [trial.name for trial in helped.trials]
    assert (helped.corpus, helped.vocabulary, helped.speakers) == ("men + others", tuple("167"), 20)
    assert helped.accuracy > alone.accuracy
    assert rl.sweep("mfcc", corpus=two_men, add_corpus=[others]).accuracy.item() == helped.accuracy


def test_a_held_out_speaker_is_not_lent_back(two_men, voices):
    own = part(voices, lambda item: item.word in "167" and item.name.endswith("_0.flac"))
    dataset = Dataset.load(own, None, "speaker-folds", "isolated", None, add_corpus=voices)
    for fold, _ in [*dataset.folds, *dataset.portable().folds]:
        assert any(item.is_lent for item in fold.train) and not any(item.is_lent for item in fold.test)
        assert set(fold.train.speakers).isdisjoint(fold.test.speakers)
        assert len({item.checksum for item in fold.train}) == len(fold.train)


def test_train_too_learns_nothing_from_a_speaker_who_is_held_out(two_men, voices, monkeypatch):
    seen = {}
    monkeypatch.setattr(
        "robustlab.recognition.recogniser.calibrate",
        lambda method, recordings, condition, extra: seen.update(trained=recordings, other=extra.other_words),
    )
    extra_corpus = replace(voices, tested_on="every fifth speaker")  # So it offers all of its speakers.
    rl.train("mfcc", corpus=two_men, add_corpus=extra_corpus, gaussians=1, iterations=1)
    assert seen["trained"].speakers == voices.train.speakers
    assert seen["other"].speakers == voices.train.speakers


@pytest.mark.parametrize("table", [list, pd.DataFrame])
def test_rows_in_memory_can_be_added(table, two_men, tiny):
    rows = [{"audio": item.source, "label": item.word, "speaker": item.speaker} for item in tiny.train]
    assert len(extra_speech(table(rows), two_men).corpus.recordings) == len(rows)


def test_what_cannot_be_lent_is_refused_and_a_partial_loan_warned_of(two_men, voices, few_strings):
    with pytest.raises(CorpusError, match="adds nothing: it has 1 word"):
        rl.train(corpus=two_men, add_corpus=part(voices, lambda item: item.word == "2"))
    with pytest.raises(CorpusError, match="trained on already"):
        rl.train(corpus=two_men, add_corpus=two_men)
    with pytest.raises(CorpusError, match="holds sentences"):
        rl.evaluate("mfcc", corpus=few_strings, add_corpus=voices)
    with pytest.warns(RobustlabWarning, match="adds nothing to 6, 7"):
        extra_speech(part(voices, lambda item: item.word == "1"), two_men)


def test_robust_widens_its_gaussians_for_lent_speakers_unless_told_otherwise(two_men, tiny):
    def floor(**given):
        return rl.evaluate("robust", corpus=two_men, **given).params["variance_floor"]

    assert (floor(), floor(add_corpus=tiny), floor(add_corpus=tiny, variance_floor=0.1)) == (0.1, 0.5, 0.1)


def test_a_users_parameter_keeps_the_name(tiny):
    class Mine(rl.Mfcc):
        add_corpus: float = rl.parameter(1.0, "Was mine first")

    method = rl.Method(name="mine", front_end=Mine())
    assert rl.evaluate(method, corpus=tiny, add_corpus=2).params["add_corpus"] == 2
    assert rl.train(method, corpus=tiny, add_corpus=2).method.front_end.add_corpus == 2


def test_the_loop_is_below_a_word_that_is_said_and_above_one_that_is_not(two_men, few_strings, voices):
    recogniser = rl.train("vts", corpus=two_men, add_corpus=few_strings)
    spoken = voices.test[::2]
    scene = recogniser.fitted.process(Signals([item.utterance().samples for item in spoken]))
    is_known = np.array([item.word in "167" for item in spoken])
    cues = phone_cues(scene, recogniser._phones)
    for name, sign, least in (("phone loop", 1, 0.9), ("worst stretch", 1, 0.75), ("pronunciation", -1, 0.9)):
        assert np.mean(sign * cues[name][is_known, None] > sign * cues[name][~is_known]) > least, name


@pytest.mark.parametrize("method", ["robust", "multinorm", "state-filter", "cdcn", "missing-data"])
@pytest.mark.slow
def test_a_recogniser_with_a_phone_loop_comes_back_whole(method, two_men, few_strings, tmp_path):
    trained = rl.train(method, corpus=two_men, add_corpus=few_strings)
    trained.save(tmp_path / "mine")
    file = VOICES / "9_male-us-4_0.flac"
    assert "phone loop" in trained._calibration
    assert rl.load_recogniser(tmp_path / "mine").recognize(file) == trained.recognize(file)


def test_the_commands_pool_folders_and_say_so(tmp_path, capsys):
    def folder(name, voices):
        copy_voices(
            tmp_path,
            lambda word, voice, take: f"{name if voice in voices else 'rest'}/{word}_{voice}_{take}.wav",
            takes="01",
        )
        return str(tmp_path / name)

    first, second, third = (folder(f"f{number}", [f"male-us-{number}"]) for number in (1, 2, 3))
    pooled = ["--corpus", first, "--add-corpus", second, "--add-corpus", third, "--method", "mfcc"]
    assert main(["recognize", *pooled, str(VOICES / "7_male-us-4_0.flac")]) == 0
    printed = capsys.readouterr()
    assert "trained on f1 + f2 + f3: 3 words (1, 6, 7), 3 speakers" in printed.err and ": 7" in printed.out
    assert main(["evaluate", *pooled, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)[0]["corpus"] == "f1 + f2 + f3"


@pytest.mark.slow
def test_an4_is_lent_to_fsdd_unasked_and_helps_with_new_voices(fsdd, an4, voices, monkeypatch, capsys):
    monkeypatch.setenv("ROBUSTLAB_CORPUS", fsdd.location)
    monkeypatch.setenv("ROBUSTLAB_SENTENCES", an4.location)
    assert usual_extra_corpus(voices) is None
    for flags, corpus in (([], "fsdd + an4"), (["--add-corpus", "none"], "fsdd")):
        assert main(["recognize", *flags, "--json", str(fsdd.test[0].source)]) == 0
        assert json.loads(capsys.readouterr().out)[0]["corpus"] == corpus

    new_voices = extra_speech(
        Corpus("new", Recordings(replace(item, is_test=False) for item in an4.test)), fsdd
    )
    alone, both = (
        [recogniser.recognize(item) for item in new_voices.corpus.recordings]
        for recogniser in (rl.train(corpus=fsdd), rl.train(corpus=fsdd, add_corpus=an4))
    )
    said = np.array([item.word for item in new_voices.corpus.recordings])
    right_alone, right = (np.mean(said == [answer.word for answer in answers]) for answers in (alone, both))
    assert right >= 0.98 > right_alone and np.mean([answer.sure for answer in both]) > 0.9

    extra = extra_speech(an4, fsdd)
    method = rl.train(corpus=fsdd, add_corpus=an4).method
    trials = held_out_trials(method, Recordings(fsdd.train + extra.corpus.recordings), Condition(), extra)
    sure = trials.honest_confidence() >= 0.5
    assert trials.untaught.mean() == pytest.approx(2 / 3, abs=0.02)
    assert sure[trials.right].mean() > 0.8 and sure[trials.untaught].mean() < 0.08


def test_a_lender_may_need_the_borrowers_pattern(tmp_path):
    copy_voices(tmp_path, lambda word, voice, take: f"{voice.split('-')[0]}/{voice}={word}.wav")
    given = {"corpus": tmp_path / "male", "add_corpus": tmp_path / "female", "pattern": "{speaker}={word}"}
    assert rl.evaluate("mfcc", **given).corpus == "male + female"


def test_a_default_lender_that_cannot_be_read_is_done_without(tmp_path, tiny, monkeypatch):
    monkeypatch.setenv("ROBUSTLAB_SENTENCES", str(tmp_path / "gone"))
    with pytest.warns(RobustlabWarning, match="No speakers are added"):
        assert usual_extra_corpus(replace(tiny, synthetic=False)) is None
