import shutil
from dataclasses import replace

import pytest
from support import VOICES, copy_voices, encode, named, spoken

import robustlab as rl
from robustlab.core.errors import CorpusError
from robustlab.corpora.connected_words import connected
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.recordings import Recordings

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


@pytest.mark.parametrize("named", ["", "v2"], ids=["from above", "itself"])
@pytest.mark.parametrize(
    "line",
    [
        b"six/male-us-1_nohash_0.wav\n",
        b"six\\male-us-1_nohash_0.wav \r\n\r\n",
        b"./six/male-us-1_nohash_0.flac",
        b"D:\\My data\\v2\\SIX\\male-us-1_nohash_0.wav",
        "six/male-us-1_nohash_0.wav\nsix/absent.wav".encode("utf-16"),
    ],
)
def test_a_testing_list_however_it_is_spelt(line, named, tmp_path):
    copy_voices(tmp_path / "v2", LAYOUTS["speech commands"])
    (tmp_path / "v2/testing_list.txt").write_bytes(line)
    corpus = rl.load_corpus(tmp_path / named)
    assert [(item.word, item.speaker) for item in corpus.test] == [("6", "male-us-1")]
    assert corpus.tested_on == "testing_list.txt"


@pytest.mark.parametrize("place", ["testing_list.txt", "train/audio/test_list.txt"])
def test_a_testing_list_above_the_corpus_or_by_another_name(place, tmp_path):
    folder = copy_voices(tmp_path / "train/audio", LAYOUTS["speech commands"])
    (folder / "test.txt").write_text("A note, and no list.")
    (tmp_path / place).write_text("six/male-us-1_nohash_0.wav")
    assert [item.name for item in rl.load_corpus(folder).test] == ["six/male-us-1_nohash_0.wav"]
    with pytest.raises(CorpusError, match="Name the folder that holds all the words"):
        rl.load_corpus(folder / "six")


def test_a_testing_list_that_names_nothing_is_refused(tmp_path):
    copy_voices(tmp_path, LAYOUTS["speech commands"])
    (tmp_path / "testing_list.txt").write_text("other/file.wav")
    with pytest.raises(CorpusError, match="names none of the recordings"):
        rl.load_corpus(tmp_path)


@pytest.mark.parametrize(
    "template",
    [
        "data/v1/{split}/{word}/{voice}",
        "{word}/{split}/{voice}",
        "x/{split}/{word}_{voice}_0",
        "{split}_set/{word}/{voice}",
        "{word}_{split}_{number}",
    ],
)
def test_train_and_test_folders_at_any_depth(template, tmp_path):
    def rename(word, voice, take):
        number = int.from_bytes(voice.encode())
        return (
            template.format(split="Test" if "gb" in voice else "train", word=word, voice=voice, number=number)
            + ".wav"
        )

    corpus = rl.load_corpus(copy_voices(tmp_path, rename))
    assert corpus.recordings.words == ("1", "6", "7")
    assert all(item.is_test == ("Test" in item.name) for item in corpus.recordings)


@pytest.mark.parametrize("copy", ["{word}/{voice}.flac", "{word}/{voice}_backup.wav"])
def test_testing_on_copies_of_the_training_recordings_is_warned_of(copy, tmp_path):
    for template in ("{word}/{voice}.wav", copy):
        copy_voices(
            tmp_path, lambda word, voice, take, template=template: template.format(word=word, voice=voice)
        )
    with pytest.warns(rl.RobustlabWarning, match="24 test recordings are copies"):
        rl.load_corpus(tmp_path)


def test_train_and_test_can_be_words(tmp_path):
    words = {"1": "train", "6": "test", "7": "bus"}
    copy_voices(tmp_path, lambda word, voice, take: f"{words[word]}/{voice}.wav")
    assert rl.load_corpus(tmp_path).test.words == ("bus", "test", "train")


@pytest.mark.parametrize(
    ("takes", "tested", "tested_on"),
    [
        (range(1, 6), 3, "a fifth of each word"),
        (range(10), 15, "takes 0 to 4"),
        (range(5, 15), 6, "a fifth of each word"),
    ],
)
def test_fsdds_rule_is_kept_only_where_it_leaves_enough_to_train_on(takes, tested, tested_on, fsdd, tmp_path):
    for name in (f"{word}_jackson_{take}.wav" for word in "167" for take in takes):
        shutil.copy(named(fsdd, name).source, tmp_path)
    corpus = rl.load_corpus(tmp_path)
    assert (len(corpus.test), corpus.tested_on) == (tested, tested_on)


def test_no_sound_file_vanishes_uncounted(tmp_path):
    copy_voices(tmp_path, LAYOUTS["spelt out"])
    encode(tmp_path / "six_a_0.3gp", spoken("6"), 8000, "aac", "3gp")
    encode(tmp_path / "six_b_0.wma", spoken("6"), 8000, "wmav2", "asf")
    shutil.copy(VOICES / "6_male-us-4_1.flac", tmp_path / "six_c_0")
    for name in ("six_d_0.amr", "six_e_0.raw", "six_a_0.mat", "six_a_0.lab"):
        (tmp_path / name).write_bytes(b"nothing")
    with pytest.warns(rl.RobustlabWarning):
        corpus = rl.load_corpus(tmp_path)
    assert {"a", "b", "c"} <= set(corpus.recordings.speakers)
    assert [message.split(":")[0] for message in corpus.skipped] == ["six_d_0.amr", "six_e_0.raw"]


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


def test_speaker_folds_test_everyone_once_as_an_unseen_speaker(voices):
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


def test_within_speakers_keeps_an_official_split_that_has_every_speaker_in_both_sets(corpus):
    if corpus.synthetic:
        pytest.skip("the built-in voices are tested on other speakers than they are trained on")
    assert {item for fold in corpus.folds("within-speakers") for item in fold.test} == set(corpus.test)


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
    assert len({item.checksum for item in voices.recordings}) == len(voices.recordings)
    assert sum(file.stat().st_size for file in VOICES.iterdir()) < 5e6


def test_strings_use_each_test_word_once_and_one_speaker(voices):
    phrases = connected(voices.test)
    assert sorted(item.name for phrase in phrases for item in phrase.recordings) == [
        item.name for item in voices.test
    ]
    assert {len(phrase.words) for phrase in phrases} == set(range(1, 8))
    assert all(len({item.speaker for item in phrase.recordings}) == 1 for phrase in phrases)
