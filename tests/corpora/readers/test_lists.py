"""Corpora as their publishers list them."""

import json
import shutil

import pytest
import soundfile
from support import VOICES, spoken

import robustlab as rl
from robustlab.core.errors import CorpusError

SPLITS = {"male-us-1": "train", "male-us-2": "train", "male-gb-1": "dev", "female-us-1": "test"}
TRANSCRIPTS = {"1": "One.", "6": '"six', "7": "07"}
CLIPS = [(f"{word}{voice}", word, voice, split) for word in TRANSCRIPTS for voice, split in SPLITS.items()]


def add(file, text, heading=""):
    file.parent.mkdir(parents=True, exist_ok=True)
    # As bytes, because Windows would write a text's "\r\n" as two line ends.
    file.write_bytes((file.read_bytes() if file.exists() else heading.encode()) + text.encode())


def record(file, word, voice):
    file.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(file, spoken(word, voice), 8000)


def common_voice(root):
    heading = "client_id\tpath\tsentence_id\tsentence\tup_votes\n"
    for number, (_, word, voice, split) in enumerate(CLIPS):
        record(root / f"clips/common_voice_en_{number}.mp3", word, voice)
        for table in (split, "validated"):
            add(
                root / f"{table}.tsv",
                f"{voice}\tcommon_voice_en_{number}.mp3\t9\t{TRANSCRIPTS[word]}\t2\n",
                heading,
            )
    record(root / "clips/common_voice_en_99.mp3", "2", "male-us-1")
    add(root / "invalidated.tsv", "x\tcommon_voice_en_99.mp3\t9\tnine\t0\n", heading)


def metadata(root):
    for name, word, voice, split in CLIPS:
        record(root / split / f"{name}.wav", word, voice)
        add(
            root / split / "metadata.csv",
            f"{name}.wav,{word},{voice}\n",
            "file_name,transcription,speaker_id\n",
        )


def one_metadata(root):
    for name, word, voice, split in CLIPS:
        record(root / "data" / split / f"{name}.wav", word, voice)
        add(root / "metadata.csv", f"data/{split}/{name}.wav,{word},{voice}\n", "file_name,label,speaker\n")


def json_lines(root):
    for name, word, voice, split in CLIPS:
        record(root / split / f"{name}.wav", word, voice)
        add(
            root / split / "metadata.jsonl",
            json.dumps({"file_name": f"{name}.wav", "label": int(word), "speaker": voice}) + "\n",
        )


def odd_headings(root):
    for name, word, voice, split in CLIPS:
        record(root / f"{name}.wav", word, voice)
        add(
            root / "list.csv",
            f"{name}.wav,{split},{word},{voice}\n",
            "wav_filename,Usage,transcript,speaker\n",
        )


def kaldi(root):
    for name, word, voice, split in CLIPS:
        record(root / f"audio/{name} 1.flac", word, voice)
        for file, value in {
            "wav.scp": f"audio/{name} 1.flac",
            "text": TRANSCRIPTS[word].upper(),
            "utt2spk": voice,
        }.items():
            add(root / f"data/{split}_digits" / file, f"{name}\t{value}\r\n")


@pytest.mark.parametrize("named", ["", "corpus"], ids=["from above", "itself"])
@pytest.mark.parametrize("layout", [common_voice, metadata, one_metadata, json_lines, odd_headings, kaldi])
def test_words_speakers_and_split(layout, named, tmp_path):
    layout(tmp_path / "corpus")
    corpus = rl.load_corpus(tmp_path / named)
    found = sorted((item.word, item.speaker, item.is_test) for item in corpus.recordings)
    assert found == sorted((word, voice, split == "test") for _, word, voice, split in CLIPS)
    assert corpus.skipped == () and "test" in corpus.tested_on


@pytest.mark.parametrize(
    ("layout", "named", "count"),
    [
        (common_voice, "validated.tsv", 12),
        (kaldi, "data", 12),
        (kaldi, "data/train_digits", 6),
        (kaldi, "data/train_digits/wav.scp", 6),
    ],
)
def test_a_part_can_be_named(layout, named, count, tmp_path):
    layout(tmp_path)
    corpus = rl.load_corpus(tmp_path / named)
    assert (len(corpus.recordings), corpus.recordings.words) == (count, ("1", "6", "7"))


def test_common_voice_without_its_splits_is_what_was_validated(tmp_path):
    common_voice(tmp_path)
    for split in ("train", "dev", "test"):
        (tmp_path / f"{split}.tsv").unlink()
    assert rl.load_corpus(tmp_path).recordings.words == ("1", "6", "7")


@pytest.mark.parametrize(
    ("file", "line", "message"),
    [
        ("wav.scp", "extra touch {folder}/ran |", "line 7: .* is a command"),
        ("wav.scp", "extra waves.ark:17", "line 7: .*archive"),
        ("wav.scp", "extra a.wav", "line 7: extra is not in text"),
        ("text", "1male-us-1 two", "line 7: 1male-us-1 is listed twice"),
        ("utt2spk", "extra", "line 7: extra has nothing after it"),
        ("segments", "a b 0 1", "line 1: b is not in wav.scp"),
    ],
)
def test_what_kaldi_files_cannot_say(file, line, message, tmp_path):
    kaldi(tmp_path)
    add(tmp_path / "data/train_digits" / file, line.format(folder=tmp_path))
    with pytest.raises(CorpusError, match=message):
        rl.load_corpus(tmp_path)
    assert not (tmp_path / "ran").exists()


def test_a_subset_of_the_training_set_is_counted_once(tmp_path):
    kaldi(tmp_path)
    shutil.copytree(tmp_path / "data/train_digits", tmp_path / "data/train_1k")
    assert len(rl.load_corpus(tmp_path).recordings) == len(CLIPS)


def test_a_list_that_leaves_much_out_is_named(tmp_path):
    odd_headings(tmp_path)
    (tmp_path / "list.csv").write_text("file,word\n1male-us-1.wav,1\n6male-us-1.wav,6\n")
    with pytest.warns(rl.RobustlabWarning, match=r"through list\.csv, so 10 of its 12"):
        rl.load_corpus(tmp_path)


def test_two_corpora_are_not_mixed(tmp_path):
    for language in ("de", "en"):
        common_voice(tmp_path / "both" / language)
    with pytest.raises(CorpusError, match="several lists"):
        rl.load_corpus(tmp_path / "both")
    metadata(tmp_path / "more/listed")
    record(tmp_path / "more/other/1_ana_0.wav", "1", "male-us-1")
    with pytest.raises(CorpusError, match=r"does not cover, such as other/1_ana_0\.wav"):
        rl.load_corpus(tmp_path / "more")


def test_a_recording_in_both_splits_is_refused(tmp_path):
    common_voice(tmp_path)
    add(tmp_path / "test.tsv", "x\tcommon_voice_en_0.mp3\t9\tone\t2\n")
    with pytest.raises(CorpusError, match=r"listed in both .*test\.tsv and .*train\.tsv"):
        rl.load_corpus(tmp_path)


def test_sentences_are_not_words(tmp_path):
    for number, file in enumerate(sorted(VOICES.glob("1_*_0.flac"))):
        add(tmp_path / "list.csv", f"{file},This is sentence {number}.\n", "path,text\n")
    assert rl.load_corpus(tmp_path).recordings[0].words[:3] == ("this", "is", "sentence")
