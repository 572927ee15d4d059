import jiwer
import pytest

import robustlab as rl
from robustlab.experiments.text_scoring import matched
from robustlab.experiments.verdicts import compare


@pytest.mark.parametrize(
    ("reference", "hypothesis"),
    [
        ("<s> DON'T STOP </s>", " Don’t... stop! [music]"),
        ("P I T T S", "P-I-T-T-S."),
        ("MARCH TWENTY FIFTH", "March 25th,"),
        ("seven zero", "7, 0"),
        ("it is 42", "It is forty-two"),
        ("one thousand two hundred", "1,200"),
        ("three point five percent of five dollars", "3.5% of $5."),
        ("ça va नमस्ते", "Ça va? नमस्ते।"),
    ],
)
def test_case_punctuation_and_plain_numerals_make_no_error(reference, hypothesis):
    said, heard, doubtful = matched(reference, hypothesis)
    assert said == heard and len(said) > 1 and not doubtful


@pytest.mark.parametrize(
    ("reference", "hypothesis", "errors"),
    [
        ("five twenty seven sixty six", "527-66", 0),
        ("four one two two six eight", "412-268", 0),
        ("nineteen oh five", "1905", 0),
        ("1984", "nineteen eighty four", 0),
        ("nineteen hundred", "1900", 0),
        ("one five two one three", "15218", 1),
        ("go p i t t", "go Pitt", 4),
    ],
)
def test_a_spelling_with_several_readings_takes_the_nearest_and_is_in_doubt(reference, hypothesis, errors):
    said, heard, doubtful = matched(reference, hypothesis)
    found = jiwer.process_words(" ".join(said), " ".join(heard))
    assert doubtful and found.substitutions + found.deletions + found.insertions == errors


def test_a_wrong_word_is_an_error_and_no_doubt():
    assert matched("seven of them", "8 of them") == (("seven", "of", "them"), ("eight", "of", "them"), False)
    assert matched("one", "1" * 5000)[1] == ("one",) * 5000


def scripted(corpus, write, **options):
    texts = iter([write(item) for item in corpus.test])
    return rl.External(lambda samples, rate: next(texts), name="script", **options)


def test_the_wer_is_jiwers(few_strings, random):
    def garbled(item):
        words = [word for word in item.words if random.random() > 0.2]
        return " ".join(random.choice([word, word, "cat", f"{word} um"]) for word in words).upper() + "."

    result = rl.evaluate(scripted(few_strings, garbled), corpus=few_strings)
    written = [trial.texts[1].lower().rstrip(".") for trial in result.trials]
    assert (
        20 < result.wer == pytest.approx(100 * jiwer.wer([item.word for item in few_strings.test], written))
    )


def test_the_normaliser_can_be_replaced_or_turned_off(few_strings):
    def wer(normaliser):
        shouting = scripted(few_strings, lambda item: item.word.upper(), normaliser=normaliser)
        return rl.evaluate(shouting, corpus=few_strings).wer

    assert (wer("english"), wer(str.lower), wer(None)) == (0, 0, 100)
    with pytest.raises(rl.RobustlabError, match=r"normaliser split, .* must return text"):
        wer(str.split)
    with pytest.raises(rl.RobustlabError, match="leaves no word"):
        wer(lambda text: "")


def test_a_spelling_that_cannot_be_matched_is_warned_of(few_strings):
    joined = scripted(few_strings, lambda item: "".join(item.words))
    with pytest.warns(rl.RobustlabWarning, match="script: in .* spelling cannot be matched .* not the noise"):
        rl.evaluate(joined, corpus=few_strings)


def test_a_lead_is_the_difference_in_accuracy_though_normalising_changes_the_words(few_strings):
    def doubled(text):
        return f"{text} {text}"

    ours = rl.evaluate("mfcc", corpus=few_strings, snr=10)
    theirs = rl.evaluate(
        scripted(few_strings, lambda item: item.words[0], normaliser=doubled), corpus=few_strings
    )
    assert theirs.n == 2 * ours.n
    assert compare([ours], [theirs]).lead == pytest.approx(ours.accuracy - theirs.accuracy)
