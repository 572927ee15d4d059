from dataclasses import replace

import pytest
from support import VOICES, copy_voices

import robustlab as rl
from robustlab.core.errors import CorpusError
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.recordings import Recordings
from robustlab.corpora.strings import connected

NAMES = {"1": "One", "6": "six", "7": "SEVEN"}
LAYOUTS = {
    "fsdd": lambda word, voice, take: f"recordings/{word}_{voice}_{int(take) * 5}.wav",
    "audiomnist": lambda word, voice, take: f"data/{voice}/{word}_{voice}_{take}.WAV",
    "speech commands": lambda word, voice, take: f"{NAMES[word]}/{voice}_nohash_{take}.wav",
    "spelt out": lambda word, voice, take: f"{NAMES[word]}_{voice}_{take}.wav",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_give_words_speakers_and_a_split(layout, tmp_path):
    copy_voices(tmp_path, LAYOUTS[layout], takes="01")
    for stray in (
        ".DS_Store",
        "README.md",
        "One/._x.wav",
        "_background_noise_/rain.wav",
        "__MACOSX/1_a_0.wav",
        "notes.csv",
    ):
        (tmp_path / stray).parent.mkdir(exist_ok=True)
        (tmp_path / stray).write_text("not speech")
    corpus = rl.load_corpus(tmp_path)
    assert (corpus.recordings.words, len(corpus.recordings.speakers), corpus.skipped) == (
        ("1", "6", "7"),
        20,
        (),
    )
    assert len(corpus.train) + len(corpus.test) == 120
    assert rl.evaluate("mfcc", corpus=corpus).accuracy > 85


def test_folders_win_over_names_that_only_look_like_fsdd(tmp_path):
    words = {"1": "yes", "6": "no", "7": "stop"}
    copy_voices(tmp_path, lambda word, voice, take: f"{words[word]}/{voice}_take_{take}.wav")
    assert rl.load_corpus(tmp_path).recordings.words == ("no", "stop", "yes")


def test_any_vocabulary_and_a_given_split(tmp_path):
    words = {"1": "Ja", "6": "nein", "7": "weiß nicht"}
    copy_voices(
        tmp_path,
        lambda word, voice, take: f"{'test' if 'gb' in voice else 'train'}/{words[word]}/{voice}.wav",
    )
    corpus = rl.load_corpus(tmp_path)
    assert corpus.recordings.words == ("ja", "nein", "weiß nicht")
    assert {item.name.split("/")[0] for item in corpus.test} == {"test"}
    with pytest.raises(CorpusError, match="speaker"):
        corpus.folds("speakers")


def test_speech_commands_testing_list(tmp_path):
    copy_voices(tmp_path, LAYOUTS["speech commands"])
    (tmp_path / "testing_list.txt").write_text("six/male-us-1_nohash_0.wav\n")
    assert [item.name for item in rl.load_corpus(tmp_path).test] == ["six/male-us-1_nohash_0.wav"]


def test_a_bad_recording_is_named_and_counted_every_time(tmp_path):
    copy_voices(tmp_path, LAYOUTS["spelt out"])
    (tmp_path / "six_broken_0.wav").write_bytes(b"RIFF")
    (tmp_path / "memo.wav").write_bytes(b"RIFF")
    for _ in range(2):
        with pytest.warns(rl.RobustlabWarning) as caught:
            result = rl.evaluate("mfcc", corpus=tmp_path)
        assert [str(warning.message).split(":")[0] for warning in caught] == [
            "Skipped memo.wav",
            "Skipped six_broken_0.wav",
        ]
        assert result.row()["skipped"] == 2


def test_missing_and_empty_corpora(tmp_path, monkeypatch):
    with pytest.raises(CorpusError, match="no usable recordings"):
        rl.load_corpus(tmp_path)
    monkeypatch.setenv("ROBUSTLAB_CORPUS", str(tmp_path / "typo"))
    with pytest.raises(CorpusError, match=r"typo \(from ROBUSTLAB_CORPUS\)"):
        rl.load_corpus()


def test_a_test_word_that_was_never_trained_is_refused(tiny):
    with pytest.raises(CorpusError, match="no training recording: 0, 2"):
        rl.evaluate("mfcc", corpus=tiny, test_corpus="builtin")


def test_splits_keep_training_and_test_apart(voices):
    for fold in voices.folds("speakers"):
        assert len(fold.test.speakers) == 1
        assert fold.test.speakers[0] not in fold.train.speakers
    (development,) = voices.folds("development")
    assert sorted([*development.train, *development.test], key=lambda item: item.name) == list(voices.train)


def test_speaker_folds_test_everyone_once_as_a_stranger(voices):
    folds = voices.folds("speaker-folds")
    assert [len(fold.test.speakers) for fold in folds] == [4] * 5
    assert sorted(item.name for fold in folds for item in fold.test) == [i.name for i in voices.recordings]
    assert not any(set(fold.train.speakers) & set(fold.test.speakers) for fold in folds)


def test_within_speakers_each_has_a_model_of_their_own(corpus):
    folds = corpus.folds("within-speakers")
    assert [fold.test.speakers for fold in folds] == [(name,) for name in corpus.recordings.speakers]
    for fold in folds:
        assert fold.train.speakers == fold.test.speakers and fold.train.words == corpus.train.words
        assert not set(fold.train) & set(fold.test)
    if not corpus.synthetic:  # FSDD's own split has every speaker on both sides, and is kept.
        assert {item for fold in folds for item in fold.test} == set(corpus.test)


def test_within_speakers_names_those_it_cannot_use(voices, tiny):
    with pytest.raises(CorpusError, match="No speaker of tiny"):
        tiny.folds("within-speakers")
    lacking = Recordings(
        item for item in voices.recordings if (item.speaker, item.word) != ("male-us-1", "4")
    )
    with pytest.warns(rl.RobustlabWarning, match=r"Left out: male-us-1\.$"):
        assert len(Corpus("lacking", lacking).folds("within-speakers")) == 19
    nameless = Corpus("nameless", Recordings(replace(item, speaker="") for item in voices.recordings))
    for split in ("within-speakers", "speaker-folds"):
        with pytest.raises(CorpusError, match="Name the speakers"):
            nameless.folds(split)


def test_the_built_in_voices(voices):
    assert rl.load_corpus().label == voices.label == "built-in voices (synthetic)"
    assert not set(voices.train.speakers) & set(voices.test.speakers)
    assert {name.split("-")[0] for name in voices.test.speakers} == {"male", "female"}
    assert sum(file.stat().st_size for file in VOICES.iterdir()) < 5e6


def test_strings_use_each_test_word_once_and_one_speaker(voices):
    phrases = connected(voices.test)
    assert sorted(item.name for phrase in phrases for item in phrase.recordings) == [
        item.name for item in voices.test
    ]
    assert {len(phrase.words) for phrase in phrases} == set(range(1, 8))
    assert all(len({item.speaker for item in phrase.recordings}) == 1 for phrase in phrases)
