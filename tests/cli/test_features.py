import struct

import kaldiio
import numpy as np
import pytest
import soundfile
from support import talk

import robustlab as rl
from robustlab import toolbox
from robustlab.cli import main


@pytest.fixture
def files(tmp_path):
    """Two of them share a name."""
    names = {"b-my_talk": "b/my talk.wav", "a-x": "a/x.flac", "b-x": "b/x.wav"}
    for words, name in enumerate(names.values(), 1):
        (tmp_path / "in" / name).parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(tmp_path / "in" / name, talk(22050, words), 22050)
    return {key: tmp_path / "in" / name for key, name in names.items()}


def read_htk(file):
    frames, period, width, kind = struct.unpack(">iihh", file.read_bytes()[:12])
    assert (period, kind) == (round(220 / 22050 * 1e7), 9)
    return np.frombuffer(file.read_bytes()[12:], ">f4").reshape(frames, width // 4)


READERS = {
    "npy": lambda out: {file.stem: np.load(file) for file in out.iterdir()},
    "htk": lambda out: {file.stem: read_htk(file) for file in out.iterdir()},
    "kaldi": lambda out: dict(kaldiio.load_scp(str(out / "feats.scp"))),
}


@pytest.mark.parametrize("format", READERS)
def test_what_is_read_back_is_the_toolboxs(format, files, tmp_path, capsys):
    options = [
        "--method",
        "snmfcc",
        "--set",
        "mel_bands=48",
        "--out",
        str(tmp_path / "out"),
        "--format",
        format,
    ]
    assert main(["features", *map(str, files.values()), *options]) == 0
    out, err = capsys.readouterr()
    assert "3 files" in out and "0/3" in err
    read = READERS[format](tmp_path / "out")
    assert read.keys() == files.keys()
    for key, file in files.items():
        np.testing.assert_array_equal(
            read[key], toolbox.features(toolbox.load(file)[0], "snmfcc", rate=22050, mel_bands=48)
        )
    if format == "kaldi":
        assert [key for key, _ in kaldiio.load_ark(str(tmp_path / "out/feats.ark"))] == sorted(files)


def test_a_bad_file_is_named_and_the_others_are_written(files, tmp_path, capsys):
    (tmp_path / "in/broken.wav").write_text("not audio")
    soundfile.write(tmp_path / "in/brief.wav", np.ones(10), 8000)
    soundfile.write(tmp_path / "in/slow.wav", talk(8000, 1), 8000)
    command = ["features", str(tmp_path / "in"), "--out", str(tmp_path / "out"), "--format", "kaldi"]
    assert main(command) == 1
    err = capsys.readouterr().err
    assert (
        "broken.wav: this is not audio" in err
        and "brief.wav: A waveform" in err
        and "(8000, 22050 Hz)" in err
    )
    assert READERS["kaldi"](tmp_path / "out").keys() == {*files, "slow"}
    main([*command, "--rate", "16000"])
    assert "different rates" not in capsys.readouterr().err
    command[1] = str(tmp_path / "in/broken.wav")
    assert main(command) == 1 and len(READERS["kaldi"](tmp_path / "out")) == 4


def test_corrected_features_need_a_stored_recogniser(files, tiny, tmp_path, capsys):
    command = ["features", str(files["a-x"]), "--out", str(tmp_path / "out")]
    assert main([*command, "--method", "cdcn"]) == 2
    assert "--recogniser" in capsys.readouterr().err and not (tmp_path / "out").exists()
    recogniser = rl.train("cdcn", corpus=tiny)
    recogniser.save(tmp_path / "cdcn.npz")
    assert main([*command, "--recogniser", str(tmp_path / "cdcn.npz")]) == 0
    expected = toolbox.features(toolbox.load(files["a-x"])[0], recogniser, rate=22050)
    np.testing.assert_array_equal(np.load(tmp_path / "out/x.npy"), expected)


def test_a_folder_that_cannot_be_written_is_named(files, capsys):
    assert main(["features", str(files["a-x"]), "--out", str(files["b-x"])]) == 2
    assert "cannot be written" in capsys.readouterr().err


def written(tmp_path, *arguments):
    assert main(["features", *map(str, arguments), "--out", str(tmp_path / "out")]) == 0
    return {file.stem: len(np.load(file)) for file in (tmp_path / "out").iterdir()}


@pytest.mark.parametrize(
    ("name", "text", "keys"),
    [
        ("wav.scp", "first b/my talk.wav\nsecond/../2 a/x.flac\n", ["first", "second_.._2"]),
        ("htk.scp", "b/my talk.wav\na/x.flac\n", ["my_talk", "x"]),
        ("list.txt", '"b\\my talk.wav"\r\n\r\na/x.flac', ["my_talk", "x"]),
        ("list.csv", "path,label\nb/my talk.wav,1\na/x.flac,2\n", ["my_talk", "x"]),
        ("list.tsv", "seconds\tfile_name\n1\tb/my talk.wav\n2\ta/x.flac\n", ["my_talk", "x"]),
    ],
)
def test_a_list_stands_for_its_files(name, text, keys, files, tmp_path):
    (tmp_path / "in" / name).write_text(text, newline="")
    frames = [len(toolbox.frame_times(talk(22050, words), rate=22050)) for words in (1, 2)]
    assert written(tmp_path, tmp_path / "in" / name) == dict(zip(keys, frames, strict=True))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [("wav.scp", "a sox a.wav -t wav - |", "is a command"), ("notes.txt", "Hello", "nor a list")],
)
def test_a_list_that_cannot_be_used(name, text, message, tmp_path, capsys):
    (tmp_path / name).write_text(text)
    assert main(["features", str(tmp_path / name), "--out", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err


def test_wildcards_that_the_shell_has_left(files, tmp_path, capsys):
    folder = (tmp_path / "in").rename(tmp_path / "talks [2024]")
    assert written(tmp_path, folder / "b/*.wav").keys() == {"my_talk", "x"}
    assert main(["features", str(folder / "*.mp3"), "--out", str(tmp_path / "out")]) == 1
    assert "*.mp3: cannot be opened" in capsys.readouterr().err
