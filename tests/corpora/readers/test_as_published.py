"""What each layout has of its own, as its tools and its users write it."""

import json
import re
import time

import numpy as np
import pandas as pd
import pytest
from corpus_layouts import RATE, hear, record, sound_of, write

import robustlab as rl
from robustlab.cli.inputs import inputs_from
from robustlab.core.errors import CorpusError
from robustlab.corpora import loading
from robustlab.corpora.recordings import decoded

pytestmark = pytest.mark.filterwarnings("error::robustlab.RobustlabWarning")

TEXTS = {"a": "go left", "b": "stop go", "c": "seven stop"}


@pytest.fixture
def folder(tmp_path):
    for name, text in TEXTS.items():
        record(tmp_path / f"{name}.wav", sound_of(text.split()))
    return tmp_path


def transcripts(corpus):
    return [item.transcript for item in rl.load_corpus(corpus).recordings]


def heard(corpus):
    return [hear(*decoded(item)) for item in rl.load_corpus(corpus).recordings]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["path,text", "a.wav,go, left"], "line 2: it has 3 cells, and there are 2 headings"),
        (["path,text,,", "a.wav,go, left,"], "line 2: it has 4 cells"),
        (["path,text,speaker", "a.wav,go, left,", "b.wav,stop go,ana"], "line 2: it has 4 cells"),
        (["path;speaker;text", "a.wav;go left"], "line 2: it has fewer cells"),
        (["path,text", 'a.wav,"go left', "b.wav,stop go", 'c.wav,seven stop"'], "line 2: a quotation mark"),
        (["path,text,speaker", 'a.wav,"go left,ana', 'b.wav,stop go",ben'], "line 2: a quotation mark"),
        (["path,text", "a.wav,go left", 'b.wav,"stop go'], "line 3: a quotation mark"),
        (["path,text,start,end", "a.wav,go,0:01,0:02"], "line 2: its start is '0:01'"),
        (["path,text,start,end", "a.wav,go,2,1"], "line 2: its span, 2 to 1 s"),
        (["path,text,start,end", "a.wav,go,0,1", "a.wav,left,0,1"], "line 3: a.wav from 0 s is listed twice"),
        (["path,text", "a.wav,go", "./a.wav,go"], "line 3: the audio of a.wav is listed twice"),
        (["a|ana|go left", "b|ben|stop go"], "not two forms of one text"),
        (["a|go left", "b|stop|go|left"], "line 2: it has 4 cells"),
    ],
)
def test_a_row_that_could_be_misread_is_refused(lines, message, folder):
    write(folder / "list.csv", lines)
    with pytest.raises(CorpusError, match=message):
        rl.load_corpus(folder / "list.csv")


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (
            ["path\ttext", 'a.wav\t"go left', "b.wav\tstop go", 'c.wav\tgo on"'],
            ['"go left', "stop go", 'go on"'],
        ),
        (["path\ttext", 'a.wav\t"Go," I said', "b.wav\tstop go"], ['"Go," I said', "stop go"]),
        (["path\ttext", 'a.wav\t"""Go,"" I said"', "b.wav\tstop go"], ['"Go," I said', "stop go"]),
        (["path,text", 'a.wav,"go', 'left"', "b.wav,stop go,"], ["go\nleft", "stop go"]),
        (["path,text,speaker", "a.wav,go left,ana,", "b.wav,stop go,ben,"], ["go left", "stop go"]),
        ([",path,text", "0,a.wav,[noise] go left", "1,b.wav,up 5%"], ["[noise] go left", "up 5%"]),
        (["a|Go 7 times|Go seven times", 'b|"Stop, go|"Stop, go'], ["Go seven times", '"Stop, go']),
    ],
)
def test_a_transcript_stays_as_it_is_written(lines, expected, folder):
    write(folder / "list.txt", lines)
    assert transcripts(folder / "list.txt") == expected


def test_nemo_gives_a_span_in_some_rows_only(folder):
    rows = [
        {"audio_filepath": "a.wav", "duration": 1.4, "text": "go left"},
        {"audio_filepath": "b.wav", "duration": 0.6, "text": "stop"},
        {"audio_filepath": "c.wav", "offset": 0.7, "text": "stop please"},
    ]
    write(folder / "lines.json", map(json.dumps, rows))
    write(folder / "array.json", json.dumps(rows, indent=1).splitlines())
    assert heard(folder / "lines.json") == heard(folder / "array.json") == ["go left", "stop", "stop"]
    with pytest.raises(CorpusError, match="line 3 names a part of a file"):
        inputs_from([str(folder / "lines.json")])


def test_an_empty_offset_is_the_start_of_the_file(folder):
    write(folder / "list.csv", ["path;text;offset;duration", "a.wav;go on;;0,6", "b.wav;go on;0,7;"])
    assert [
        hear(*decoded(item)) for item in rl.load_corpus(folder / "list.csv", kind="words").recordings
    ] == ["go", "go"]


@pytest.mark.parametrize(
    ("headings", "times", "expected"),
    [("onset,offset", "0.1,0.6", "go"), ("start,end", "60,61.35", "go left")],
)
def test_an_offset_that_is_an_end_and_a_clip_that_is_cut_already(headings, times, expected, folder):
    write(folder / "list.csv", [f"path,text,{headings}", f"a.wav,go on,{times}"])
    assert heard(folder / "list.csv") == [expected]


@pytest.mark.parametrize("text", [["go", "left"], np.array(["go", "left"]), b"go left"])
def test_a_text_may_be_a_list_of_words_or_bytes(text, folder):
    assert transcripts([{"audio": folder / "a.wav", "text": text}]) == ["go left"]


def test_a_duration_alone_cuts_nothing_in_any_other_table(folder):
    write(folder / "list.csv", ["path,text,duration", "a.wav,go left,0.6", "b.wav,stop go,1350"])
    with pytest.warns(rl.RobustlabWarning, match="not used: duration"):
        assert heard(folder / "list.csv") == ["go left", "stop go"]


def sphinx(folder, ids, transcription):
    for name, words in (("fash/001", ["go", "left"]), ("mcel/001", ["stop", "go"])):
        record(folder / f"wav/{name}.wav", sound_of(words))
    write(folder / "etc/db.fileids", ids)
    write(folder / "etc/db.transcription", transcription)
    return folder


@pytest.mark.parametrize(
    "transcription",
    [
        ["go left (001)", "stop go (001)"],
        ["stop go (mcel/001)", "go left (fash/001)"],
        ["stop go (wav/mcel/001)", "go left (wav/fash/001)"],
    ],
)
def test_two_speakers_of_sphinx_may_share_an_utterances_name(transcription, tmp_path):
    assert transcripts(sphinx(tmp_path, ["fash/001", "mcel/001"], transcription)) == ["go left", "stop go"]


def test_one_sphinx_transcript_does_not_serve_two_recordings(tmp_path):
    with pytest.raises(
        CorpusError, match=r"line 1: fash/001 is not in db\.transcription, or shares its name"
    ):
        rl.load_corpus(sphinx(tmp_path, ["fash/001", "mcel/001"], ["go left (001)"]))


def test_lines_that_kaldi_would_pass_over_are_named(folder):
    write(folder / "wav.scp", [f"{name} {name}.wav" for name in TEXTS])
    write(folder / "text", [*map(" ".join, TEXTS.items()), "lost stop"])
    with pytest.warns(rl.RobustlabWarning, match=r"text has lines that wav\.scp does not use: lost"):
        rl.load_corpus(folder)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"recording": {"id": "r", "sources": [{"type": "command", "channels": [0], "source": "ls"}]}},
            "runs no",
        ),
        ({"supervisions": [{"id": "a", "start": 0, "duration": 1}]}, "a has no text"),
        ({"supervisions": [{"id": "a", "text": "go"}]}, "not as lhotse writes it"),
    ],
)
def test_a_cut_of_lhotse_that_cannot_be_used(change, message, folder):
    audio = {"id": "r", "sources": [{"type": "file", "channels": [0], "source": "a.wav"}]}
    said = {"id": "a", "start": 0, "duration": 1, "text": "go"}
    cut = {"id": "a", "start": 0, "supervisions": [said], "recording": audio}
    write(folder / "cuts.jsonl", [json.dumps(cut | change)])
    with pytest.raises(CorpusError, match=f"line 1: .*{message}"):
        rl.load_corpus(folder / "cuts.jsonl")


@pytest.mark.parametrize(
    ("place", "form"), [("{}.TXT", "0 21600 {}"), ("txt/{}.txt", "\ufeff{}\r\n"), ("{}.normalized.txt", "{}")]
)
def test_transcripts_as_timit_vctk_and_libritts_keep_them(place, form, folder):
    for name, text in TEXTS.items():
        write(folder / place.format(name), [form.format(text)])
    assert transcripts(folder) == list(TEXTS.values())


@pytest.mark.parametrize(
    ("label", "warning"),
    [
        ("{}", None),
        ("0 100 sil\n100 900 ow", r"6 \.lab files"),
        ("speaker: ana", r"6 \.lab"),
        ("", r"6 \.lab"),
    ],
)
def test_words_in_the_paths_keep_their_speakers_beside_label_files(label, warning, tmp_path, recwarn):
    for number, (word, speaker) in enumerate((w, s) for w in ("go", "stop") for s in ("ana", "ben", "cy")):
        record(tmp_path / f"{word}/{speaker}_nohash_0.wav", sound_of([word], seed=number))
        write(tmp_path / f"{word}/{speaker}_nohash_0.lab", [label.format(word)])
    corpus = rl.load_corpus(tmp_path)
    assert (corpus.recordings.words, corpus.recordings.speakers) == (("go", "stop"), ("ana", "ben", "cy"))
    assert [bool(re.search(warning, note)) for note in corpus.ignored] == ([True] if warning else [])


def test_a_few_transcripts_that_differ_from_their_folders_are_named_and_not_used(tmp_path):
    for number, word in enumerate(2 * ["go", "stop"]):
        record(tmp_path / f"{word}/{number}.wav", sound_of([word], seed=number))
        write(tmp_path / f"{word}/{number}.txt", [word if number else "Goal."])
    with pytest.warns(rl.RobustlabWarning, match=r"beside go/0\.wav differs"):
        assert rl.load_corpus(tmp_path).recordings.words == ("go", "stop")


def test_a_lexicon_beside_a_manifest_is_read_again_once_it_is_edited(folder, monkeypatch):
    write(folder / "list.csv", ["path,text", *(f"{name}.wav,{text}" for name, text in TEXTS.items())])
    write(folder / "lexicon.txt", ["go G OW"])
    # A corpus that was written in the last seconds is never kept, so the clock is put forward.
    later = time.time_ns() + 10**10
    monkeypatch.setattr(loading.time, "time_ns", lambda: later)
    first = rl.load_corpus(folder / "list.csv")
    assert rl.load_corpus(folder / "list.csv") is first
    stamp = (folder / "lexicon.txt").stat().st_ctime_ns
    while (folder / "lexicon.txt").stat().st_ctime_ns == stamp:
        write(folder / "lexicon.txt", ["go G AO"])
    assert rl.load_corpus(folder / "list.csv").recordings[0].lexicon.pronunciations == {"go": [("G", "AO")]}


class Decoder:
    """What a Hugging Face Dataset gives for its audio from version 4 on."""

    def __init__(self, samples):
        self.data, self.sample_rate = samples[None] / 2**15, RATE

    def get_all_samples(self):
        return self


@pytest.mark.parametrize(
    "form",
    [
        lambda samples, file: {"audio": samples.tolist(), "rate": RATE},
        lambda samples, file: {"audio": np.stack([samples, samples]), "sampling_rate": float(RATE)},
        lambda samples, file: {"audio": {"bytes": file.read_bytes(), "path": "gone.wav"}},
        lambda samples, file: {"audio": {"bytes": None, "path": str(file)}},
        lambda samples, file: {"audio": {"array": samples, "sampling_rate": np.array(RATE)}},
        lambda samples, file: {"audio": Decoder(samples)},
        lambda samples, file: {"audio": file},
    ],
)
@pytest.mark.parametrize("table", [list, pd.DataFrame, lambda rows: pd.DataFrame(rows).to_dict("list")])
def test_audio_in_memory_in_each_form(form, table, folder):
    sounds = [sound_of(text.split()) for text in TEXTS.values()]
    rows = [
        form(samples, folder / f"{name}.wav") | {"text": text}
        for samples, (name, text) in zip(sounds, TEXTS.items(), strict=True)
    ]
    for item, samples in zip(rl.load_corpus(table(rows)).recordings, sounds, strict=True):
        np.testing.assert_array_equal(decoded(item)[0].reshape(len(samples), -1)[:, 0], samples / 2**15)


def test_a_datasets_class_labels_get_their_names():
    class ClassLabel:
        names = ("go", "stop")
        int2str = names.__getitem__

    class Dataset(list):
        features = {"label": ClassLabel()}  # noqa: RUF012

    rows = [
        {"audio": sound_of([word]), "rate": RATE, "label": np.int64(n)}
        for n, word in enumerate(ClassLabel.names)
    ]
    assert rl.load_corpus(Dataset(rows)).recordings.words == ("go", "stop")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([], "no rows"),
        (7, "holds a int"),
        (["a.wav"], "holds a str"),
        ([{"audio": np.ones(9)}], "Row 0: it needs .*`text`.* It has audio"),
        ([{"audio": np.ones(9), "text": "go"}], "Row 0: samples need their sample rate"),
        ([{"audio": None, "text": "go"}], "Row 0: its audio must be"),
        ({"audio": np.ones(9), "text": "go"}, "a list of rows"),
        ([{"audio": np.zeros(RATE), "rate": RATE, "text": "go"}], "None of the rows.*row 0: .* silent"),
    ],
)
def test_rows_that_cannot_be_used(rows, message):
    with pytest.raises(CorpusError, match=message):
        rl.load_corpus(rows)
