"""Which of the papers' tables are run, and on what speech."""

from robustlab.core.errors import CorpusError
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.digit_strings import BUILT_IN_SENTENCES
from robustlab.corpora.loading import CorpusLike, load_corpus, sentences_location
from robustlab.papers.published import PAPERS, Table, published_tables


def tables_for(corpus: CorpusLike, papers: tuple[str, ...] = PAPERS) -> list[Table]:
    """Those for the corpus's kind of speech. If none is named, those on sentences too, given real ones."""
    tables = list(published_tables(papers).values())
    if corpus is None and sentences_location() != BUILT_IN_SENTENCES:
        return tables
    speech = load_corpus(corpus)
    suitable = [table for table in tables if table.on_sentences == speech.recordings.are_sentences]
    if not suitable:
        raise CorpusError(
            f"{speech.label} holds sentences, and these papers are about isolated words: {', '.join(papers)}."
        )
    return suitable


def speech_for(table: Table, corpus: CorpusLike) -> Corpus:
    """The corpus that is named, or else the default one of the table's kind."""
    if corpus is None:
        return load_corpus("sentences" if table.on_sentences else None)
    speech = load_corpus(corpus)
    if speech.recordings.are_sentences != table.on_sentences:
        kind = "sentences" if table.on_sentences else "isolated words"
        raise CorpusError(
            f"The table {table.name!r} is set up for {kind}, which {speech.label} does not hold."
        )
    return speech
