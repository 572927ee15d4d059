import pytest

from robustlab.core.errors import CorpusError
from robustlab.corpora.readers.manifest import read_manifest

ROWS = [
    ("Path", "Label", "Speaker", "Split"),
    ("clips\\é 1.wav", "Zero", "José", "Train"),
    ("clips/b.wav", "fünf", "Ana", "test"),
]


def table(delimiter=",", newline="\r\n"):
    return "".join(delimiter.join(row) + newline for row in ROWS)


@pytest.mark.parametrize(
    "content",
    [
        table().encode(),
        table().encode("utf-8-sig"),
        table(";").encode("cp1252"),
        table(",", "\r").encode("mac_roman"),
        table("\t").encode("utf-16"),
        ("sep=;\nMy recordings;;;\n\n" + table(";") + ";;;\n").encode(),
        table(", ").encode(),
    ],
)
def test_as_excel_saves_it(content, tmp_path):
    (tmp_path / "clips").mkdir()
    (tmp_path / "clips/é 1.wav").touch()
    (tmp_path / "list.csv").write_bytes(content)
    assert [
        (r.source, r.word, r.speaker, r.is_test) for r in read_manifest(tmp_path / "list.csv").recordings
    ] == [
        (tmp_path / "clips/é 1.wav", "0", "josé", False),
        (tmp_path / "clips/b.wav", "fünf", "ana", True),
    ]


def test_the_files_on_disk_reveal_the_code_page(tmp_path):
    (tmp_path / "да.wav").touch()
    (tmp_path / "list.csv").write_bytes("path;label\nда.wav;да\n".encode("cp1251"))
    assert read_manifest(tmp_path / "list.csv").recordings[0].word == "да"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"a.wav,1\n", "no row of headings"),
        (b"path,label\na.wav,\n", "line 2: the label of a.wav is empty"),
        (b"path,label,split\na.wav,1,exam\n", "line 2: the split is 'exam'"),
        (b"path,label\na.wav,1\na.wav,2\n", "line 3: a.wav is listed twice"),
        ("path,label\na.wav,нет\n".encode("cp1251"), "line 2: .*CSV UTF-8"),
    ],
)
def test_what_is_unclear_names_its_line(content, message, tmp_path):
    (tmp_path / "list.csv").write_bytes(content)
    with pytest.raises(CorpusError, match=message):
        read_manifest(tmp_path / "list.csv")
