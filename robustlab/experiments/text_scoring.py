"""Score an outside recogniser's text, which follows no corpus's spelling."""

import warnings
from collections.abc import Sequence
from itertools import groupby

from robustlab.core.errors import ParameterError, RobustlabWarning, describe
from robustlab.core.importing import name_of_function
from robustlab.corpora.connected_words import Phrase
from robustlab.corpora.labels import UNSPACED, Reading, looks_english, readings
from robustlab.experiments.error_rates import align_alternatives, align_words, edit_distance
from robustlab.experiments.results import RATES, Result, Trial
from robustlab.recognition.external import Normaliser


def unit_of(phrases: Sequence[Phrase]) -> str:
    """What errors are counted in: characters, if these are sentences mostly in a script without spaces.

    A corpus of words says itself what a word is, in any script.
    """
    text = " ".join(word for phrase in phrases if phrase.recordings[0].is_sentence for word in phrase.words)
    other_words, characters = UNSPACED.subn(" ", text)
    return "character" if characters > len(other_words.split()) else "word"


def trial_of(phrase: Phrase, text: str, normaliser: Normaliser, unit: str) -> Trial:
    written = " ".join(item.transcript or item.word for item in phrase.recordings)
    doubtful = False
    if normaliser == "english":
        reference, hypothesis, doubtful = matched(written, text, unit)
        spelling = phrase.recordings[0]._kind.spelling  # A corpus of words has "7" for "seven".
        reference, hypothesis = (tuple(map(spelling, words)) for words in (reference, hypothesis))
    else:
        reference, hypothesis = (_by_user(normaliser, side, phrase.name) for side in (written, text))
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


def matched(reference: str, hypothesis: str, unit: str = "word") -> tuple[Reading, Reading, bool]:
    """The words of both, and whether it is in doubt which errors are only of spelling.

    An English numeral is read in the way that is nearest to the other side, as NIST's sclite chooses among
    alternatives. If the reference does not look English, numerals stay as they are written, unless spelling
    them out removes errors: a short English text may have no word that shows its language.

    >>> matched("Five twenty-seven", "527.")
    (('five', 'twenty', 'seven'), ('five', 'twenty', 'seven'), True)
    >>> matched("drei Kinder", "3 Kinder")
    (('drei', 'kinder'), ('3', 'kinder'), True)
    """
    has_spaces = unit == "word" and not UNSPACED.search(reference)
    english = has_spaces and looks_english(reference)
    said, heard, is_guess = _nearest(reference, hypothesis, english)
    if has_spaces and not english:
        spelt_said, spelt_heard, is_spelt_guess = _nearest(reference, hypothesis, english=True)
        if (errors := edit_distance(spelt_said, spelt_heard)) < edit_distance(said, heard):
            said, heard, is_guess = spelt_said, spelt_heard, is_spelt_guess or errors > 0
    for is_right, run in groupby(align_words(said, heard), key=lambda pair: pair[0] == pair[1]):
        first, second = ("".join(filter(None, side)) for side in zip(*run, strict=True))
        if first and second and not is_right:
            is_guess |= has_spaces and first == second  # As "pitt" for "p i t t".
            is_guess |= any(map(str.isdecimal, first)) != any(map(str.isdecimal, second))
    return said, heard, is_guess


def _nearest(reference: str, hypothesis: str, english: bool) -> tuple[Reading, Reading, bool]:
    """The readings of both that are nearest to each other, and whether either is not the usual one."""
    said, heard = readings(reference, english), readings(hypothesis, english)
    usual_said, usual_heard = (tuple(word for ways in side for word in ways[0]) for side in (said, heard))
    heard_words = tuple(word for word, _ in align_alternatives(heard, usual_said) if word)
    said_words = tuple(word for word, _ in align_alternatives(said, heard_words) if word)
    return said_words, heard_words, (said_words, heard_words) != (usual_said, usual_heard)


def spelling_doubt(results: Sequence[Result]) -> str:
    """In words, for the results of one recogniser. Empty if there is none."""
    result = max(results, key=lambda result: sum(trial.doubtful for trial in result.trials))
    doubtful = [trial for trial in result.trials if trial.doubtful]
    if not doubtful:
        return ""
    written, text = min(doubtful, key=lambda trial: trial.spoken == trial.heard).texts
    rate = RATES[result.unit]
    return (
        f"{result.method}: in {len(doubtful)} of {len(result.trials)} utterances its spelling cannot be "
        f'matched to the reference for certain, as with "{text.strip()[:100]}" for "{written[:100]}". An '
        "English numeral is read in the way nearest to the reference. A numeral in another language is not "
        f"spelt out, and words that are joined or split count as errors. So a part of its {rate} may be "
        f"spelling, and not the noise: compare it with its own {rate} on clean speech, or give it a "
        "normaliser for its language."
    )


def warn_of_spelling(results: Sequence[Result]) -> None:
    for name in dict.fromkeys(result.method for result in results if result.trained_on == "elsewhere"):
        if doubt := spelling_doubt([result for result in results if result.method == name]):
            warnings.warn(doubt, RobustlabWarning, stacklevel=1)
