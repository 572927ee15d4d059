"""Decide whether a corpus holds words or sentences, where its user has not said, and check its transcripts.

A word or a phrase is learnt whole, and a sentence is recognised word by word. Only a single word is ever cut
to its loudest stretch, so the choice between phrases and sentences never takes any speech away.
"""

import statistics
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from robustlab.core.errors import CorpusError
from robustlab.corpora.checks.validation import Speech
from robustlab.corpora.corpus import Kind
from robustlab.corpora.labels import is_one_word, named, word_count, words_in
from robustlab.corpora.lexicon import Lexicon
from robustlab.corpora.recordings import Listing, Recording

KINDS = ("words", "sentences")

LONGEST_SECONDS = 60
"""Of a sentence. Decoding keeps a byte for each frame and each state of each word."""

_MOST_WORDS_A_SECOND = 12
_MOST_WORDS_IN_A_PHRASE = 5
_LONGEST_PHRASE_SECONDS = 2.0


def kind_of_texts(listing: Listing) -> Kind:
    """Phrases are learnt whole only if they are short, and each has more than one recording to learn from."""
    recordings = listing.recordings
    takes = Counter(item.word for item in recordings)
    lengths = {text: word_count(text) for text in takes}
    has_only_marks = not any(words_in(item.transcript) for item in recordings)
    if not listing.has_labels and ("" in takes or has_only_marks):
        return Kind("sentences", "in some recordings nothing is said")
    if max(lengths.values(), default=0) <= 1:
        if any(word_count(item.transcript) > 1 for item in recordings):
            return Kind("words", "it has a column of labels beside its transcripts", is_doubtful=True)
        return Kind("words", "each text is one word")
    if listing.meant_for_sentences:
        return Kind("sentences", f"{listing.layout}'s layout is one for sentences")
    said_once = {text for text, count in takes.items() if count == 1 and lengths[text] > 1}
    if len(said_once) > len(recordings) / 3:
        return Kind("sentences", "its texts have several words, and many are said only once")
    long = {text for text, length in lengths.items() if length > _MOST_WORDS_IN_A_PHRASE}
    if sum(takes[text] for text in long | said_once) > len(recordings) / 3:
        return Kind("sentences", "its texts are repeated, but have too many words for phrases", True)
    return Kind("words", "its phrases are short and repeated", is_doubtful=not listing.has_labels)


def kind_by_sound(kind: Kind, recordings: Sequence[Recording], speech: Sequence[Speech]) -> Kind:
    """For texts that could be phrases: a prompt of a few words that takes long to read is a sentence."""
    seconds = [
        found.seconds for item, found in zip(recordings, speech, strict=True) if word_count(item.word) > 1
    ]
    if len(seconds) > len(recordings) / 3 and statistics.median(seconds) > _LONGEST_PHRASE_SECONDS:
        return Kind("sentences", "its texts are repeated, but take too long to say for phrases", True)
    return kind


def refuse_several_words(recordings: Sequence[Recording], speech: Sequence[Speech], *, guessed: bool) -> None:
    """Refuse a corpus whose recordings each have one word for a label, but mostly hold more than that.

    `guessed` says that only the paths gave the labels. Speech that is too long for a word then counts too.
    """
    several = [
        item
        for item, found in zip(recordings, speech, strict=True)
        if is_one_word(item.transcript or item.word)
        and (found.stretches > 1 or (guessed and found.seconds > _LONGEST_PHRASE_SECONDS))
    ]
    if len(several) <= len(recordings) / 2:
        return
    item = several[0]
    remedy = (
        "Write out the words with spaces: in a manifest, in a .lab file beside each recording, or in the "
        "folders' names. To learn only the loudest stretch of each recording, add --kind words."
    )
    if guessed and item.name.rpartition("/")[2].count("_") > 2:
        pattern = "*/" * item.name.count("/") + "{word}"
        remedy += f' If a file\'s name spells its words, add --kind sentences --pattern "{pattern}".'
    raise CorpusError(
        f"{len(several)} of the {len(recordings)} recordings seem to hold several words, but each has one "
        f"for its text: {item.name} is read as {item.word!r}, and lasts {item.seconds:.1f} s. {remedy}"
    )


def as_sentences(recordings: Sequence[Recording], lexicon: Lexicon | None) -> list[Recording]:
    """Where a path gives the text, underscores separate its words."""
    return [
        replace(
            item,
            word=" ".join(words_in(item.transcript or item.word.replace("_", " "))),
            is_sentence=True,
            lexicon=lexicon,
        )
        for item in recordings
    ]


def refuse_empty(recordings: Sequence[Recording]) -> None:
    if empty := [item.name for item in recordings if not item.word]:
        raise CorpusError(
            f"The transcript is empty for {named(empty)}, and an isolated word needs one. Fill it in, or "
            'read the corpus with --kind sentences (kind="sentences" in Python).'
        )


def check_lengths(sentences: Sequence[Recording]) -> None:
    if long := [
        f"{item.name} ({item.seconds:.0f} s)" for item in sentences if item.seconds > LONGEST_SECONDS
    ]:
        raise CorpusError(
            f"A sentence may last {LONGEST_SECONDS} s, and these are longer: {named(long)}. Divide them, as "
            "a manifest's columns offset and duration can."
        )
    refuse_overfull([item for item in sentences if len(item.words) > 1 + _MOST_WORDS_A_SECOND * item.seconds])


def refuse_overfull(recordings: Sequence[Recording]) -> None:
    if recordings:
        described = [f"{item.name} ({len(item.words)} words in {item.seconds:.1f} s)" for item in recordings]
        raise CorpusError(
            f"The transcript is too long for its audio in {named(described)}. Check that it is the right "
            "one. If it comes from a .txt file that is only a note, give a --pattern to go by the paths."
        )
