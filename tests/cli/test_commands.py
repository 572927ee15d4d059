import csv
import io
import json
import sys

import pytest
from support import VOICES, copy_voices, robustlab

import robustlab as rl
from robustlab.cli import main


def test_evaluate_prints_one_json_list_and_progress_elsewhere(empty_cache):
    done = robustlab(
        "evaluate", "--method", "mfcc", "mc-snsc", "--snr", "clean", "-5", "--set", "a0=0.7,0.9", "--json"
    )
    rows = json.loads(done.stdout)
    assert [(row["method"], row["snr"], row["params"].get("a0")) for row in rows] == [
        ("mfcc", None, None),
        ("mfcc", -5, None),
        ("mc-snsc", None, 0.7),
        ("mc-snsc", -5, 0.7),
        ("mc-snsc", None, 0.9),
        ("mc-snsc", -5, 0.9),
    ]
    assert all(row["ci"][0] <= row["accuracy"] <= row["ci"][1] and row["n"] == 200 for row in rows)
    assert (rows[0]["noise"], rows[0]["corpus"]) == ("white", "built-in voices (synthetic)")
    assert "cell" in done.stderr


def test_the_table_names_the_corpus_and_marks_training_in_noise(capsys):
    assert main(["evaluate", "--method", "matched", "--snr", "5", "--task", "connected"]) == 0
    out = capsys.readouterr().out
    assert all(text in out for text in ("(synthetic)", "matched†", "† trained on noisy", "insertions"))


def test_csv_keeps_a_formula_as_text_and_a_negative_number_as_a_number(tmp_path, capsys):
    folder = copy_voices(tmp_path / "=SUM(A1)", lambda word, voice, take: f"{word}/{voice}.wav")
    main(["evaluate", "--method", "mfcc", "--snr", "-5", "--corpus", str(folder), "--csv"])
    (row,) = csv.DictReader(io.StringIO(capsys.readouterr().out))
    assert (row["corpus"], row["snr"]) == ("'=SUM(A1)", "-5.0")


def test_methods(capsys):
    main(["methods", "--json"])
    rows = {row["name"]: row for row in json.loads(capsys.readouterr().out)}
    assert rows.keys() == rl.methods().keys()
    assert rows["multinorm"]["parameters"]["peak_threshold"]["default"] == 3
    main(["methods"])
    assert "a0=0.85" in capsys.readouterr().out
    main(["methods", "--corpus", "builtin-sentences"])
    assert "insertion_penalty=60.0" in capsys.readouterr().out


def test_recognize_reports_each_file_and_fails_if_any_does(tmp_path, capsys):
    good, bad = str(VOICES / "3_female-us-4_1.flac"), str(tmp_path / "absent.wav")
    assert main(["recognize", bad, good, "--json"]) == 1
    out, err = capsys.readouterr()
    first, second = json.loads(out)
    assert (first["file"], "word" in first, second["word"], second["sure"]) == (bad, False, "3", True)
    assert "cannot be opened" in first["error"] and "robust, trained on built-in voices (synthetic)" in err
    assert main(["recognize", good, "--method", "vts"]) == 0


def test_recognize_with_a_stored_recogniser_and_a_wildcard(tiny, tmp_path, capsys):
    recogniser, stored = rl.train("vts", corpus=tiny), str(tmp_path / "mine.npz")
    recogniser.save(stored)
    assert main(["recognize", str(VOICES / "6_male-us-4_?.flac"), "--recogniser", stored]) == 0
    out, err = capsys.readouterr()
    recognitions = {file: recogniser.recognize(file) for file in sorted(VOICES.glob("6_male-us-4_?.flac"))}
    assert out.splitlines() == [
        f"{file}: {recognition}, confidence {recognition.confidence:.2f}"
        for file, recognition in recognitions.items()
    ]
    assert len(recognitions) == 4 and "vts, trained on tiny (synthetic): 3 words (1, 6, 7)" in err
    assert main(["recognize", str(VOICES), "--recogniser", stored, "--set", "states=3"]) == 2
    assert "--set is for training" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--method vst", "Did you mean 'vts'"),
        ("--method vts --snr loud", "'clean' or a number"),
        ("--method vts --set phase", "KEY=VALUE"),
        ("--method vts --set cepstra=20 mel_bands=13", "cannot exceed"),
        ("--method vts --noise rain", "neither a file"),
        ("--method vts --corpus nowhere", "does not exist"),
        ("--method vts --seed -1", "seed must be"),
        ("--method vts --level-spread -3", "level_spread must be a number from 0 to 20 dB"),
        ("--method vts --jobs 0", "jobs must be"),
        ("--method vts --test-corpus builtin --split speakers", "Choose one"),
    ],
)
def test_mistakes_get_one_line(arguments, message, capsys):
    assert main(["evaluate", *arguments.split()]) == 2
    out, err = capsys.readouterr()
    assert not out and message in err


def test_every_result_says_what_was_understood(tmp_path, capsys):
    folder = copy_voices(tmp_path, lambda word, voice, take: f"{voice}/take{take}-0{word}.wav")
    corpus = ["--corpus", str(folder), "--pattern", "{speaker}/*-{word}"]
    assert main(["evaluate", "--method", "mfcc", *corpus]) == 0
    assert "3 words (1, 6, 7), 20 speakers, tested on every fifth speaker" in capsys.readouterr().out
    main(["evaluate", "--method", "mfcc", "--split", "speaker-folds", "--json", *corpus])
    (row,) = json.loads(capsys.readouterr().out)
    assert (row["vocabulary"], row["speakers"], row["n"]) == (["1", "6", "7"], 20, 60)
    main(["recognize", str(VOICES / "6_male-us-4_1.flac"), "--method", "vts", *corpus])
    out, err = capsys.readouterr()
    assert "flac: 6" in out and "3 words (1, 6, 7), 16 speakers" in err
    main(["reproduce", "--paper", "snmfcc", "--jobs", "1", *corpus])
    assert "3 words (1, 6, 7), 20 speakers" in capsys.readouterr().out


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])
def test_what_python_returns_can_be_printed_in_a_legacy_encoding(encoding, tiny, tmp_path, monkeypatch):
    folder = copy_voices(tmp_path, lambda word, voice, take: f"слово{word}/{voice}.wav")
    monkeypatch.setattr("sys.stdout", io.TextIOWrapper(io.BytesIO(), encoding, write_through=True))
    recogniser = rl.train("vts", corpus=folder)
    print(
        rl.evaluate("matched", corpus=folder, test_corpus=folder, snr=5, level_spread=3),
        rl.load_corpus(folder),
    )
    print(recogniser, recogniser.method, recogniser.recognize(tiny.test[0]))
    print(rl.sweep("mfcc", corpus=tiny, test_corpus=tiny).to_string(), rl.reproduce(tiny, papers="snmfcc"))
    assert rb"3 words (\u0441" in sys.stdout.buffer.getvalue()
