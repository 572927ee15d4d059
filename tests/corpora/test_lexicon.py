"""One lexicon gives the same pronunciations, however it is written and saved."""

import gzip
import unicodedata
from pathlib import Path

import pytest

from robustlab.core.errors import CorpusError, RobustlabWarning
from robustlab.corpora.lexicon import is_lexicon, read_lexicon

pytestmark = pytest.mark.filterwarnings("error")

ROWS = [("A", "AH0"), ("A(2)", "EY1"), ("DON'T", "D OW1 N T"), ("café", "K AE0 F EY1"), ("<sil>", "SIL")]
EXPECTED = {"a": [("AH",), ("EY",)], "don't": [("D", "OW", "N", "T")], "café": [("K", "AE", "F", "EY")]}


def text_of(form="{0} {1}"):
    return "".join(form.format(word, phones, phones.replace(" ", ",")) + "\n" for word, phones in ROWS)


@pytest.fixture
def read(tmp_path):
    def pronunciations(content):
        (tmp_path / "lexicon").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_lexicon(tmp_path / "lexicon").pronunciations

    return pronunciations


@pytest.mark.parametrize(
    "form",
    [
        ";;; CMU\n{0}  {1} # a comment",
        "{0}\t1.0 {1}",
        "{0} 1.0\t{1}",
        "{0} 1 {1}",
        "{0} 8.2e-05 {1}",
        "{0}\t0.99\t0.1\t1.2\t1\t{1}",
        "{0} [{0}] 0.5 {1} sp",
        "{0}\t[]\t{1}",
        "{0},{1}\n,",
        "{0},{2},,",
        '"{0}", "{1}"',
        '"{0}"\t"{1}"',
        "{0};0,5;{1}\n\n;;",
        "{0} | {1}",
        "{0} = {1}",
    ],
)
def test_columns_and_separators(form, read):
    assert read(text_of(form)) == EXPECTED


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_encodings_and_line_ends(encoding, ending, read):
    assert read(text_of().replace("\n", ending).encode(encoding)) == EXPECTED


def test_a_gzipped_lexicon(read):
    assert read(gzip.compress(text_of().encode())) == EXPECTED


def test_a_line_in_latin_1_is_read_and_reported_and_spoils_no_other(read):
    with pytest.warns(RobustlabWarning, match="1 line had to be read as Windows-1252, such as 'DÉJÀ D EY'"):
        found = read(text_of().encode() + "DÉJÀ D EY".encode("latin-1"))
    assert found == EXPECTED | {"déjà": [("D", "EY")]}


@pytest.mark.parametrize(
    ("top", "form", "line"),
    [
        ("A small lexicon\n", "{0} {1}", 2),
        ("word\tipa\n", "{0}\t{1}", 2),
        ("Lexicon,\n,\nWord,Phones\n", "{0},{1}", 4),
    ],
)
def test_a_title_and_headings_are_passed_over_and_reported(top, form, line, read):
    with pytest.warns(RobustlabWarning, match=f"begin on line {line},"):
        assert read(top + text_of(form)) == EXPECTED


def test_a_noise_or_a_word_that_is_its_own_phone_is_no_title(read):
    assert list(read("<unk> GARBAGE\nsilence sil\nhello hello\nno no")) == ["silence", "hello", "no"]


def test_phones_are_composed_as_words_are(read):
    text = "são s ã w\nlã l ã\n"
    assert read(unicodedata.normalize("NFD", text)) == {"são": [("s", "\xe3", "w")], "lã": [("l", "\xe3")]}


def test_numerals_can_be_phones(read):
    found = read("în 1 n\ncând k 1 n d\nöl 2: l\noeuf 9 f")
    assert [ways[0] for ways in found.values()] == [("1", "n"), ("k", "1", "n", "d"), ("2:", "l"), ("9", "f")]


def test_only_some_words_need_a_probability(read):
    assert read("a 1 AH\na 0.4 EY\na EY\nb B IY") == {"a": [("AH",), ("EY",)], "b": [("B", "IY")]}


def test_a_cell_can_hold_a_phrase(read):
    assert read("on\tAA N\nturn on\tT ER N AA N") == {
        "on": [("AA", "N")],
        "turn on": [("T", "ER", "N", "AA", "N")],
    }


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("A AH\nB", "line 2: B has no phones"),
        ("A 0.5 AH\nB 0.5", "line 2: B has no phones"),
        ("be,B IY,verb\nbee,B IY,noun", "line 1: be has another column"),
        ("\n# Nothing\n", "holds no words"),
        (b"PK\x03\x04\0\0\xff", "is not a text file"),
    ],
)
def test_what_cannot_be_read_is_named(content, cause, read):
    with pytest.raises(CorpusError, match=cause):
        read(content)


def test_a_corpus_has_its_own_lexicon_by_name():
    names = ["lexicon.txt", "librispeech-lexicon.txt", "AN4.DIC", "en.dict", "a.txt", "lexicon.wav"]
    assert [name for name in names if is_lexicon(Path("etc", name))] == names[:4]
