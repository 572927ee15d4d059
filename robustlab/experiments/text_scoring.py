"""Score an outside recogniser's text, which follows no corpus's spelling."""

import warnings
from collections.abc import Sequence
from itertools import chain, groupby

from robustlab.core.errors import ParameterError, RobustlabWarning, describe
from robustlab.core.references import name_of_function
from robustlab.corpora.connected_words import Phrase
from robustlab.corpora.labels import canonical_word
from robustlab.corpora.written_text import Reading, readings
from robustlab.experiments.error_rates import align_words
from robustlab.experiments.results import Result, Trial
from robustlab.recognition.external import Normaliser


def trial_of(phrase: Phrase, text: str, normaliser: Normaliser) -> Trial:
    written = " ".join(item.transcript or item.word for item in phrase.recordings)
    doubtful = False
    if normaliser == "english":
        reference, hypothesis, doubtful = matched(written, text)
        if not phrase.recordings[0].is_sentence:  # A corpus of words has "7" for "seven".
            reference, hypothesis = (tuple(map(canonical_word, words)) for words in (reference, hypothesis))
    else:
        reference, hypothesis = (_by_user(normaliser, side, phrase.name) for side in (written, text))
    if not reference:
        raise ParameterError(f"Normalising leaves no word of {written!r}, the transcript of {phrase.name}.")
    return Trial(phrase.name, reference, hypothesis, phrase.speaker, (written, text), doubtful)


def _by_user(normaliser: Normaliser, text: str, recording: str) -> Reading:
    if not callable(normaliser):
        return tuple(text.split())
    where = f"The normaliser {name_of_function(normaliser)}, given {text!r} of {recording},"
    try:
        normalised = normaliser(text)
    except Exception as error:
        raise ParameterError(f"{where} failed: {describe(error)}") from error
    if not isinstance(normalised, str):
        raise ParameterError(f"{where} returned a {type(normalised).__name__}. It must return text.")
    return tuple(normalised.split())


def matched(reference: str, hypothesis: str) -> tuple[Reading, Reading, bool]:
    """The words of both, and whether it is in doubt which errors are only of spelling.

    A numeral is read in the way that is nearest to the other side, as NIST's sclite chooses among
    alternatives.

    >>> matched("Five twenty-seven", "527.")
    (('five', 'twenty', 'seven'), ('five', 'twenty', 'seven'), True)
    """
    said, heard = readings(reference), readings(hypothesis)
    heard_words = _nearest(heard, _usual(said))
    said_words = _nearest(said, heard_words)
    is_guess = (said_words, heard_words) != (_usual(said), _usual(heard))
    return said_words, heard_words, is_guess or _differ_in_spacing(said_words, heard_words)


def _usual(tokens: Sequence[Sequence[Reading]]) -> Reading:
    return tuple(word for ways in tokens for word in ways[0])


def _nearest(tokens: Sequence[Sequence[Reading]], other: Reading) -> Reading:
    """One numeral at a time, from the left: the most words right, and then the fewest wrong."""
    chosen = [ways[0] for ways in tokens]

    def cost(index: int, way: Reading) -> tuple[int, int]:
        pairs = align_words(other, [*chain(*chosen[:index], way, *chosen[index + 1 :])])
        right = sum(first == second for first, second in pairs)
        return -right, len(pairs) - right

    for index, ways in enumerate(tokens):
        if len(ways) > 1:
            chosen[index] = min(ways, key=lambda way: cost(index, way))
    return tuple(chain(*chosen))


def _differ_in_spacing(reference: Reading, hypothesis: Reading) -> bool:
    """Whether a run of errors has the right letters, as "pitt" has for "p i t t"."""
    for is_right, run in groupby(align_words(reference, hypothesis), key=lambda pair: pair[0] == pair[1]):
        said, heard = ("".join(filter(None, side)) for side in zip(*run, strict=True))
        if not is_right and said == heard:
            return True
    return False


def spelling_doubt(results: Sequence[Result]) -> str:
    """In words, for the results of one recogniser. Empty if there is none."""
    result = max(results, key=lambda result: sum(trial.doubtful for trial in result.trials))
    doubtful = [trial for trial in result.trials if trial.doubtful]
    if not doubtful:
        return ""
    written, text = doubtful[0].texts
    return (
        f"{result.method}: in {len(doubtful)} of {len(result.trials)} utterances its spelling cannot be "
        f'matched to the reference for certain, as with "{text.strip()[:100]}" for "{written}". A numeral is '
        "read in the way nearest to the reference, and words that are joined or split count as errors. So a "
        "part of its WER may be spelling, and not the noise: compare it with its own WER on clean speech."
    )


def warn_of_spelling(results: Sequence[Result]) -> None:
    for name in dict.fromkeys(result.method for result in results if result.trained_on == "elsewhere"):
        if doubt := spelling_doubt([result for result in results if result.method == name]):
            warnings.warn(doubt, RobustlabWarning, stacklevel=1)
