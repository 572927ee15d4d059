"""Tell a corpus of sentences from one of words or phrases, and check its transcripts."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from robustlab.core.errors import CorpusError
from robustlab.corpora.labels import named, words_in
from robustlab.corpora.lexicon import Lexicon
from robustlab.corpora.recordings import Listing, Recording

LONGEST_SECONDS = 60
"""Of a sentence. Decoding keeps a byte for each frame and each state of each word."""

_MOST_WORDS_A_SECOND = 12
_FEWEST_SENTENCES = 10


def holds_sentences(listing: Listing) -> bool:
    """A phrase that is said again and again, such as "turn on", is learnt whole, as a word is."""
    counts = Counter(item.word for item in listing.recordings)
    several_words = [count for text, count in counts.items() if " " in text]
    if listing.meant_for_sentences:
        return bool(several_words)
    return several_words.count(1) > max(len(listing.recordings) / 3, _FEWEST_SENTENCES)


def as_sentences(recordings: Sequence[Recording], lexicon: Lexicon | None) -> list[Recording]:
    sentences = [
        replace(
            item, word=" ".join(words_in(item.transcript or item.word)), is_sentence=True, lexicon=lexicon
        )
        for item in recordings
    ]
    refuse_empty(sentences)
    return sentences


def refuse_empty(recordings: Sequence[Recording]) -> None:
    if empty := [item.name for item in recordings if not item.word]:
        raise CorpusError(
            f"The transcript is empty for {named(empty)}. Fill it in, or leave the recording out."
        )


def check_lengths(sentences: Sequence[Recording]) -> None:
    if long := [
        f"{item.name} ({item.seconds:.0f} s)" for item in sentences if item.seconds > LONGEST_SECONDS
    ]:
        raise CorpusError(
            f"A sentence may last {LONGEST_SECONDS} s, and these are longer: {named(long)}. Divide them, as "
            "Kaldi's file `segments` can."
        )
    refuse_overfull([item for item in sentences if len(item.words) > 1 + _MOST_WORDS_A_SECOND * item.seconds])


def refuse_overfull(recordings: Sequence[Recording]) -> None:
    if recordings:
        described = [f"{item.name} ({len(item.words)} words in {item.seconds:.1f} s)" for item in recordings]
        raise CorpusError(
            f"The transcript is too long for its audio in {named(described)}. Check that it is the right one."
        )
