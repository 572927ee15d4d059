"""The layouts that hold sentences, and what is refused before any training."""

import numpy as np
import pytest
import soundfile

import robustlab as rl
from robustlab.core.errors import CorpusError
from robustlab.corpora.recordings import decoded


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(
        content if isinstance(content, bytes) else "".join(f"{line}\n" for line in content).encode()
    )


def split_of(item):
    return "test" if item.is_test else "train"


def sphinx(root, items):
    for split in ("train", "test"):
        own = [item for item in items if split_of(item) == split]
        write(root / f"etc/db_{split}.fileids", [f"{split}/{item.speaker}/{item.name}" for item in own])
        write(
            root / f"etc/db_{split}.transcription",
            [f"<s> {item.word.upper()} </s> ({item.name})" for item in own],
        )
    write(root / "etc/db.dic", ["ONE W AH N"])
    for item in items:
        write(root / f"wav/{split_of(item)}/{item.speaker}/{item.name}.wav", item.content())


def kaldi_with_segments(root, items):
    for split in ("train", "test"):
        own = [item for item in items if split_of(item) == split]
        sounds = [decoded(item)[0] for item in own]
        edges = np.cumsum([0, *map(len, sounds)]) / 8000
        write(root / split / "wav.scp", [f"all {split}/all.wav"])
        soundfile.write(root / split / "all.wav", np.concatenate(sounds), 8000, "PCM_16")
        write(
            root / split / "segments",
            [f"{item.name} all {edges[n]} {edges[n + 1]}" for n, item in enumerate(own)],
        )
        write(root / split / "text", [f"{item.name} {item.word}" for item in own])
        write(root / split / "utt2spk", [f"{item.name} {item.speaker}" for item in own])


def librispeech(root, items):
    for number, item in enumerate(items):
        speaker = item.speaker.replace("-", "")
        chapter = root / f"{split_of(item)}-clean" / speaker / str(number)
        write(chapter / f"{speaker}-{number}-0.flac", item.content())
        write(chapter / f"{speaker}-{number}.trans.txt", [f"{speaker}-{number}-0 {item.word.upper()}"])


def common_voice(root, items):
    for split in ("train", "test"):
        own = [item for item in items if split_of(item) == split]
        rows = [
            f'{item.speaker}\t{item.name}.mp3\t"{item.word.capitalize().replace(" ", ", ", 1)}!'
            for item in own
        ]
        write(root / f"{split}.tsv", ["client_id\tpath\tsentence", *rows])
    for item in items:
        write(root / f"clips/{item.name}.mp3", item.content())


def manifest(root, items):
    write(
        root / "all.csv",
        ["path,text,speaker,split", *(f"{i.name}.wav,{i.word},{i.speaker},{split_of(i)}" for i in items)],
    )
    for item in items:
        write(root / f"{item.name}.wav", item.content())


def described(recordings):
    return sorted(
        (item.words, item.speaker.replace("-", ""), item.is_test, item.rate, decoded(item)[0].tobytes())
        for item in recordings
    )


@pytest.mark.parametrize("layout", [sphinx, kaldi_with_segments, librispeech, common_voice, manifest])
def test_each_layout_gives_the_same_sentences(layout, few_strings, tmp_path):
    layout(tmp_path, few_strings.recordings)
    corpus = rl.load_corpus(tmp_path)
    assert corpus.recordings.are_sentences and not corpus.skipped
    assert (
        described(corpus.recordings)
        == described(few_strings.recordings)
        == described(corpus.portable().recordings)
    )
    assert (corpus.train[0].lexicon is not None) == (layout is sphinx)


def test_phrases_that_are_said_again_and_again_stay_words(tiny, tmp_path):
    phrases = {"1": "turn on the light", "6": "turn off the light", "7": "stop"}
    write(
        tmp_path / "all.csv",
        ["path,text", *(f"{item.source},{phrases[item.word]}" for item in tiny.recordings)],
    )
    assert rl.load_corpus(tmp_path / "all.csv").train.words == tuple(sorted(phrases.values()))


def test_a_transcript_that_is_too_long_is_named(few_strings, tmp_path):
    sphinx(tmp_path, few_strings.recordings)
    name, file = few_strings.train[0].name, tmp_path / "etc/db_train.transcription"
    write(file, [f"{'one ' * 200} ({name})", *file.read_text().splitlines()[1:]])
    with pytest.raises(CorpusError, match=f"too long for its audio.*{name}"):
        rl.load_corpus(tmp_path)


def test_a_sentence_beyond_the_limit_is_named(few_strings, tmp_path):
    manifest(tmp_path, few_strings.recordings)
    first = few_strings.train[0]
    soundfile.write(tmp_path / f"{first.name}.wav", np.resize(decoded(first)[0], 61 * 8000), 8000)
    with pytest.raises(CorpusError, match=rf"may last 60 s.*{first.name}.wav \(61 s\)"):
        rl.load_corpus(tmp_path)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("all 2 1", "a later end"),
        ("all 1", "a later end"),
        ("all nan 2", "a later end"),
        ("other 0 1", "not in wav.scp"),
    ],
)
def test_a_bad_segment_is_named(line, cause, few_strings, tmp_path):
    kaldi_with_segments(tmp_path, few_strings.recordings)
    write(tmp_path / "test/segments", [f"{few_strings.test[0].name} {line}"])
    with pytest.raises(CorpusError, match=f"segments, line 1.*{cause}"):
        rl.load_corpus(tmp_path)


@pytest.mark.slow
def test_an4_is_read_as_it_is_published(an4):
    assert (len(an4.train), len(an4.test), sum(len(item.words) for item in an4.test)) == (948, 130, 773)
    assert (len(an4.train.speakers), len(an4.test.speakers), len(an4.train.words)) == (74, 10, 99)
    assert an4.train.rate == 16000 and an4.train[0].lexicon.pronunciations["a"] == [("AH",), ("EY",)]
    (fold,) = an4.folds("development")
    assert set(fold.test.speakers).isdisjoint(fold.train.speakers) and len(fold.test.speakers) == 15
