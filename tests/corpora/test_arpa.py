"""Language models in the ARPA form."""

import gzip

import numpy as np
import pytest

from robustlab.core.errors import CorpusError
from robustlab.corpora.arpa import read_arpa

MODEL = """A comment that quotes
\\1-grams:
p wd
\\data\\
ngram 1=2
ngram 2=1
ngram 3=1

\\1-grams:
-1 ONE -2
-99\t<s>
\\2-grams:
-0.5 <s> ONE -0.1
\\3-grams:
-0.1 <s> ONE ONE
\\end\\"""


@pytest.fixture
def read(tmp_path):
    def ngrams(content):
        (tmp_path / "lm").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_arpa(tmp_path / "lm")

    return ngrams


@pytest.mark.parametrize("content", [MODEL, gzip.compress(MODEL.encode(), mtime=0)], ids=["plain", "gzipped"])
def test_a_file_gives_its_unigrams_and_bigrams(content, read):
    ngrams = read(content)
    assert np.exp([ngrams.unigrams["one"], ngrams.backoffs["one"]]) == pytest.approx([0.1, 0.01])
    assert ngrams.bigrams == {("<s>", "one"): pytest.approx(np.log(10**-0.5))}


@pytest.mark.parametrize("seed", range(4))
def test_the_spellings_of_a_word_add_up_in_any_order(seed, read):
    random = np.random.default_rng(seed)
    written = random.permutation(["i", "I", "i.", "the", "The", "cat"])
    unigrams, backoffs = random.dirichlet(np.ones(6)), random.uniform(0.1, 1, 6)
    is_listed = random.random((6, 6)) < 0.2
    table = np.where(is_listed, random.uniform(0.01, 0.3, (6, 6)), np.outer(backoffs, unigrams))
    lines = ["\\data\\", "\\1-grams:"]
    lines += [f"{np.log10(unigrams[w])} {written[w]} {np.log10(backoffs[w])}" for w in range(6)]
    lines += ["\\2-grams:"]
    lines += [f"{np.log10(table[v, w])} {written[v]} {written[w]}" for v, w in np.argwhere(is_listed)]
    ngrams = read("\n".join([*lines, "\\end\\"]))

    words = ["i", "the", "cat"]
    spells = np.array([[text.lower().strip(".") == word for text in written] for word in words], float)
    joint = spells @ (unigrams[:, None] * table) @ spells.T
    found = [
        [ngrams.bigrams.get((v, w), ngrams.backoffs[v] + ngrams.unigrams[w]) for w in words] for v in words
    ]
    assert np.exp([ngrams.unigrams[word] for word in words]) == pytest.approx(spells @ unigrams)
    assert np.exp(found) == pytest.approx(joint / (spells @ unigrams)[:, None])


@pytest.mark.parametrize("packed", [bytes, gzip.compress])
def test_a_file_that_is_cut_anywhere_is_refused(packed, read):
    content = packed(MODEL.encode())
    for length in range(len(content)):
        with pytest.raises(CorpusError, match=r"cut short|is no ARPA|not a text file"):
            read(content[:length])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("-1 ONE -2", "ONE -1", "line 10: 'ONE -1' is no 1-gram"),
        ("-1 ONE -2", "0.5 ONE", "is no 1-gram"),
        ("-1 ONE -2", "-1 ONE 999", "is no 1-gram"),
        ("-1 ONE -2", "nan ONE", "is no 1-gram"),
        ("-1 ONE -2", "-1 ONE\n-2 ONE", "line 11: '-2 ONE' repeats"),
        ("<s> ONE -0.1", "<s> TWO", "not among the 1-grams"),
        ("ngram 3=1", "ngram 3=5", "lacks 4 of the 3-grams"),
        ("\\data\\", "", "is no ARPA language model"),
        ("\\end\\", "", "cut short"),
    ],
)
def test_a_fault_is_named(old, new, cause, read):
    with pytest.raises(CorpusError, match=cause):
        read(MODEL.replace(old, new))
