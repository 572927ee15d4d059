"""A list or a split that can be seen is used, refused or warned of. It is never passed over."""

import json
import shutil

import pytest
from support import copy_voices

import robustlab as rl
from robustlab.core.errors import CorpusError

pytestmark = pytest.mark.filterwarnings("error::robustlab.RobustlabWarning")

WORDS = {"1": "one", "6": "six", "7": "seven"}


def held_out(name):
    return "-gb-" in name


def arrange(folder, template="{word}/{voice}.wav", splits=("train", "test")):
    """The paths of 60 recordings. The British voices are meant for testing."""

    def rename(word, voice, take):
        return template.format(word=WORDS[word], digit=word, voice=voice, split=splits[held_out(voice)])

    copy_voices(folder, rename)
    return sorted(file.relative_to(folder).as_posix() for file in folder.rglob("*.wav"))


def word_of(name):
    return name.split("/")[-2]


def write_lists(folder, names, row, heading="", files=("train.csv", "test.csv")):
    for is_test, file in enumerate(files):
        rows = [row(name) for name in names if held_out(name) == is_test]
        (folder / file).write_text("\n".join([heading, *rows]).lstrip())


def assert_read_rightly(folder, tested_on):
    corpus = rl.load_corpus(folder)
    assert (len(corpus.recordings), corpus.recordings.words) == (60, ("1", "6", "7"))
    assert all(item.is_test == held_out(item.name) for item in corpus.recordings)
    assert corpus.tested_on == tested_on


def test_a_corpus_listed_by_file_and_class(beside_fsdd):
    corpus = rl.load_corpus(beside_fsdd("awkward/class-corpus"))
    assert (corpus.recordings.words, corpus.tested_on) == (("0", "1", "2"), "test.csv")
    listed = beside_fsdd("awkward/class-corpus/test.csv").read_text().split()[1:]
    assert {item.name for item in corpus.test} == {row.split(",")[0] for row in listed}


@pytest.mark.parametrize("heading", ["file,class", "audio_file_name,label", "clip_file_name,category"])
@pytest.mark.parametrize("test", ["test.csv", "evaluation.csv", "my-eval_2.csv", "val.csv"])
def test_common_headings_and_names_of_lists(heading, test, tmp_path):
    names = arrange(tmp_path)
    write_lists(tmp_path, names, lambda name: f"{name},{word_of(name)}", heading, ("train.csv", test))
    assert_read_rightly(tmp_path, test)


def test_a_test_list_with_only_its_heading_is_refused(tmp_path):
    write_lists(tmp_path, arrange(tmp_path), lambda name: f"{name},{word_of(name)}", "file,class")
    (tmp_path / "test.csv").write_text("file,class\n")
    with pytest.raises(rl.RobustlabError, match=r"test\.csv lists no recordings"):
        rl.load_corpus(tmp_path)


def test_a_transcript_comes_before_a_class(tmp_path):
    names = arrange(tmp_path)
    write_lists(tmp_path, names, lambda name: f"{name},adult,{word_of(name)}", "file,class,text")
    with pytest.warns(rl.RobustlabWarning, match="not used: class"):
        assert_read_rightly(tmp_path, "test.csv")


@pytest.mark.parametrize(
    ("template", "splits", "tested_on"),
    [
        ("{split}/{word}/{voice}.wav", ("training", "evaluation"), "the test folder"),
        ("{split}/{word}/{voice}.wav", ("train", "valid"), "the validation folder"),
        ("{split}/{word}/{voice}.wav", (".", "test"), "the test folder"),
        ("{split}/{word}/{voice}.wav", ("recorded-first", "test"), "the test folder"),
        ("{split}/{digit}_{voice}_9.wav", ("most", "testing"), "the test folder"),
        ("{word}/{voice}.{split}.wav", ("train", "eval"), "the files named test"),
    ],
)
def test_a_split_in_the_paths(template, splits, tested_on, tmp_path):
    arrange(tmp_path, template, splits)
    assert_read_rightly(tmp_path, tested_on)


def test_a_training_folder_beside_one_of_no_known_name_is_refused(tmp_path):
    arrange(tmp_path, "{split}/{word}/{voice}.wav", ("train", "unseen"))
    with pytest.raises(CorpusError, match=r"unseen/.* does not, but no folder is named as the test set"):
        rl.load_corpus(tmp_path)


def test_speakers_may_be_called_val_and_test(tmp_path):
    people = {"male-us-1": "val", "male-us-2": "test"}
    copy_voices(tmp_path, lambda word, voice, _: "{0}/{1}_{0}_9.wav".format(people.get(voice, voice), word))
    assert rl.load_corpus(tmp_path).tested_on == "every fifth speaker"


@pytest.mark.parametrize("folder", ["background_noise", "Background Noise", "_background_noise_"])
def test_background_noise_is_no_word(folder, tmp_path):
    names = arrange(tmp_path)
    (tmp_path / folder).mkdir()
    shutil.copy(tmp_path / names[0], tmp_path / folder)
    assert rl.load_corpus(tmp_path).recordings.words == ("1", "6", "7")


def card(folder, **splits):
    entries = "".join(f"  - split: {name}\n    path: {path}\n" for name, path in splits.items())
    header = f"configs:\n- config_name: default\n  data_files:\n{entries}"
    (folder / "README.md").write_text(f"---\n{header}---\n# Digits\n")


def test_the_split_that_a_dataset_card_declares(tmp_path):
    arrange(tmp_path, "{split}/{word}/{voice}.wav", ("first", "second"))
    card(tmp_path, train='"first/**"', test='["second/one/*.wav", "second/s*/*"]')
    assert_read_rightly(tmp_path, "the test split of README.md")
    card(tmp_path, train='"first/**"', holdout='"second/**"')
    with pytest.raises(CorpusError, match="declares the splits train, holdout"):
        rl.load_corpus(tmp_path)
    card(tmp_path, train="[")
    with pytest.raises(CorpusError, match="not understood"):
        rl.load_corpus(tmp_path)


UNCLEAR_SPLITS = {
    "headings": lambda folder, names: write_lists(folder, names, lambda name: f"{name},x", "Datei,Wort"),
    "no headings": lambda folder, names: write_lists(
        folder, names, lambda name: f"{name} {word_of(name)}", files=("train.txt", "test.txt")
    ),
    "ids": lambda folder, names: write_lists(
        folder, names, lambda name: name[:-4], files=("a_train.fileids", "a_test.fileids")
    ),
    "validation alone": lambda folder, names: (folder / "validation_list.txt").write_text(names[0]),
    "json": lambda folder, names: (folder / "sets.json").write_text(
        json.dumps({"train": names[:40], "test": names[40:]})
    ),
    "no labels": lambda folder, names: (folder / "info.csv").write_text(
        "file,split\n" + "".join(f"{name},{'test' if held_out(name) else 'train'}\n" for name in names)
    ),
    "speakers": lambda folder, names: (folder / "test_speakers.txt").write_text("male-gb-1\nmale-us-2\n"),
    "parquet": lambda folder, names: (folder / "test-00000-of-00001.parquet").write_bytes(b"PAR1"),
}


@pytest.mark.parametrize("kind", UNCLEAR_SPLITS)
def test_a_split_that_is_not_understood_is_refused_and_with_a_pattern_warned_of(kind, tmp_path):
    UNCLEAR_SPLITS[kind](tmp_path, arrange(tmp_path, "{word}/{voice}_nohash_0.wav"))
    with pytest.raises(CorpusError, match="seems to split the recordings"):
        rl.load_corpus(tmp_path)
    with pytest.warns(rl.RobustlabWarning, match="seems to split the recordings"):
        assert len(rl.load_corpus(tmp_path, pattern="{word}/{speaker}_nohash_*").recordings) == 60


def test_one_list_of_two_is_not_understood(tmp_path):
    names = arrange(tmp_path)
    write_lists(tmp_path, names, lambda name: f"{name},{word_of(name)}", "path,label")
    (tmp_path / "test.csv").write_text((tmp_path / "test.csv").read_text().replace("path,label\n", ""))
    with pytest.raises(CorpusError, match=r"test\.csv seems to split"):
        rl.load_corpus(tmp_path)


def test_a_third_list_and_lists_above_the_folder_are_warned_of(tmp_path):
    names = arrange(tmp_path, "audio/{word}/{voice}.wav")
    write_lists(tmp_path, names[4:], lambda name: f"{name},{word_of(name)}", "path,label")
    (tmp_path / "holdout.csv").write_text("path,label\n" + "".join(f"{name},one\n" for name in names[:4]))
    with (
        pytest.warns(rl.RobustlabWarning, match="4 of its 60 recordings are left out"),
        pytest.warns(rl.RobustlabWarning, match=r"holdout\.csv lists recordings, and was not read"),
    ):
        rl.load_corpus(tmp_path)
    with pytest.warns(rl.RobustlabWarning, match="To use it, name its folder"):
        rl.load_corpus(tmp_path / "audio")


def test_labels_that_are_not_understood(tmp_path):
    for folder, template in (("words", "{word}/{voice}.wav"), ("flat", "{voice}{digit}.wav")):
        names = arrange(tmp_path / folder, template)
        (tmp_path / folder / "said.csv").write_text("clip,said\n" + ",x\n".join(names))
    with pytest.warns(rl.RobustlabWarning, match=r"said\.csv lists recordings, and was not read"):
        rl.load_corpus(tmp_path / "words")
    with pytest.raises(CorpusError, match=r"said\.csv lists the recordings, but is not understood"):
        rl.load_corpus(tmp_path / "flat")


@pytest.mark.parametrize(("heading", "values"), [("fold", "12"), ("is_test", "01"), ("split", ("train", ""))])
def test_a_column_that_looks_like_a_split_is_warned_of(heading, values, tmp_path):
    rows = [f"{name},{word_of(name)},{values[held_out(name)]}" for name in arrange(tmp_path)]
    (tmp_path / "all.csv").write_text("\n".join([f"path,label,{heading}", *rows]))
    with pytest.warns(rl.RobustlabWarning, match=f"its column '{heading}' looks like a split"):
        rl.load_corpus(tmp_path)


def test_what_adds_nothing_is_not_spoken_of(tmp_path):
    names = arrange(tmp_path, "{word}/{voice}_nohash_0.wav")
    write_lists(tmp_path, names, str, files=("training_list.txt", "testing_list.txt"))
    (tmp_path / "validation_list.txt").write_text(next(name for name in names if not held_out(name)))
    (tmp_path / "md5sums.txt").write_text("".join(f"0123 {name}\n" for name in names))
    (tmp_path / "README.txt").write_text(f"Train and test on files such as {names[0]}.")
    (tmp_path / "words.txt").write_text("one\nsix\nseven\n")
    (tmp_path / "speakers.csv").write_text("speaker,age\nmale-us-1,30\nmale-gb-1,40\n")
    assert_read_rightly(tmp_path, "testing_list.txt")
