import json
import re
from dataclasses import replace
from itertools import cycle, product

import jiwer
import numpy as np
import pytest

import robustlab as rl
from robustlab import plots
from robustlab.charts.chart import last
from robustlab.corpora.connected_words import isolated
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.labels import words_in
from robustlab.corpora.recordings import Recordings
from robustlab.experiments import error_rates
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.error_rates import align_alternatives, align_words
from robustlab.experiments.evaluation import evaluate_cells, grid
from robustlab.experiments.tables import results_text
from robustlab.experiments.text_scoring import matched
from robustlab.experiments.verdicts import compare
from robustlab.recognition.batches import batched
from robustlab.reports.page import report_page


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


def errors_between(reference, hypothesis):
    said, heard, _ = matched(reference, hypothesis)
    found = jiwer.process_words("start " + " ".join(said), "start " + " ".join(heard))
    return found.substitutions + found.deletions + found.insertions


@pytest.mark.parametrize(
    ("written", "spoken", "wrong"),
    [
        ("$5.50", "five dollars and fifty cents", "five dollars and fifteen cents"),
        ("$5.50", "five fifty", "five sixty"),
        ("$5.50", "5 dollars and 50 cents", "5 pounds and 50 cents"),
        ("£0.01", "one penny", "one pound"),
        ("$1.00", "one dollar", "one"),
        ("$2 million", "two million dollars", "two billion dollars"),
        ("€1.5 billion", "one point five billion euros", "one point nine billion euros"),
        ("$100", "a hundred dollars", "two hundred dollars"),
        ("1990s", "nineteen nineties", "nineteen ninety"),
        ("'80s", "eighties", "eighty"),
        ("10:00", "ten o'clock", "two o'clock"),
        ("10:00", "ten", "ten thirty"),
        ("09:05", "nine oh five", "nine oh nine"),
        ("-5", "minus five", "five"),
        ("−0.5", "negative point five", "zero point five"),
        ("5-3", "five three", "five minus three"),
        ("5%", "five per cent", "five"),
        ("Mr. Li", "mister li", "missus li"),
        ("Dr. Li", "doctor li", "mister li"),
    ],
)
@pytest.mark.parametrize("sentence", ["{}", "It was {}, they said.", "Prices: {}"])
def test_shorthand_equals_what_is_said_and_nothing_else(written, spoken, wrong, sentence):
    written, spoken, wrong = map(sentence.format, (written, spoken, wrong))
    assert (errors_between(written, spoken), errors_between(spoken, written)) == (0, 0)
    assert (errors_between(written, wrong), errors_between(wrong, written)) == (1, 1)


@pytest.mark.parametrize("digits", ["four one two six", "4 1 2 6", "4126"])
def test_each_digit_of_a_string_is_a_word(digits):
    said, heard, _ = matched(digits, "four one nine six")
    assert (said, heard) == (("four", "one", "two", "six"), ("four", "one", "nine", "six"))


@pytest.mark.parametrize(
    ("spoken", "written", "numeral"),
    [
        ("ich habe drei kinder", "Ich habe 3 Kinder.", "3"),
        ("il a vingt trois ans", "Il a 23 ans.", "23"),
        ("es kostet fünf prozent mehr", "Es kostet 5% mehr.", "%"),
        ("我买了三本 the economist", "我买了3本 The Economist", "3"),
    ],
)
def test_another_languages_numeral_stays_and_is_in_doubt(spoken, written, numeral):
    _, heard, doubtful = matched(spoken, written)
    assert numeral in heard
    assert doubtful
    assert matched(written, spoken)[0] == heard
    assert matched(written, written) == (heard, heard, False)


@pytest.mark.parametrize(
    "mark", ["[background noise]", "<unk>", "<door slam>", "++UM++", "++LIP SMACK++", "!SIL"]
)
def test_a_mark_of_non_speech_is_no_word_to_the_corpus_or_the_scorer(mark):
    text = f"{mark} go {mark}, stop {mark}"
    assert words_in(text) == ("go", "stop")
    assert matched(text, "go stop") == (("go", "stop"), ("go", "stop"), False)


def test_a_word_invented_in_another_script_is_one_error():
    assert errors_between("it cost five dollars", "It cost $5. 谢谢") == 1


def test_any_text_matches_itself(random):
    pieces = [
        *"0015 9  $£%&-−:.,'s[]<>(+)三é٣²",
        "the ",
        "st",
        "th",
        "00",
        " million",
        "mr",
        "!sil",
        "9" * 20,
    ]
    for _ in range(500):
        text = "".join(random.choice(pieces, random.integers(12)))
        said, heard, doubtful = matched(text, text)
        assert said == heard, text
        assert not doubtful, text


def test_the_best_wording_is_that_of_a_search_through_them_all(random):
    def words(fewest, most):
        return list(random.choice(list("abc"), random.integers(fewest, most + 1)))

    def cost(pairs):
        hits = sum(first == second for first, second in pairs)
        return len(pairs) - hits, -hits

    for _ in range(100):
        parts, heard = [[words(1, 3), words(1, 3)] for _ in range(random.integers(4))], words(0, 7)
        wordings = [[word for part in choice for word in part] for choice in product(*parts)]
        pairs = align_alternatives(parts, heard)
        assert [word for word, _ in pairs if word] in wordings
        assert cost(pairs) == min(cost(align_words(wording, heard)) for wording in wordings)


def test_scoring_numerals_grows_as_one_alignment_does(monkeypatch):
    costs, sizes = error_rates._costs, []

    def counting(*arguments):
        table = costs(*arguments)
        sizes.append(table.size)
        return table

    def work(numerals):
        sizes.clear()
        matched("nineteen oh five " * numerals, "1905 " * numerals)
        return sum(sizes)

    monkeypatch.setattr(error_rates, "_costs", counting)
    assert 0 < work(120) < 5 * work(60)  # A quadratic cost gives 4, and a cubic one 8.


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


@pytest.fixture
def saying(few_strings):
    """A corpus with these transcripts, and a speaker for each."""

    def corpus(*texts):
        recordings = [
            replace(item, transcript=text, word=" ".join(words_in(text)), speaker=f"speaker {number}")
            for number, (item, text) in enumerate(zip(few_strings.test, texts, strict=False))
        ]
        return Corpus("said", Recordings(recordings), True)

    return corpus


def writing(*texts, name="script", **options):
    turns = cycle(texts)
    return rl.External(lambda samples, rate: next(turns), name=name, **options)


def results_and_report(corpus, *recognisers):
    """The report's text, without its pictures and sounds."""
    dataset = Dataset(corpus, untrained=True)
    cells = grid(recognisers, {}, noise="white", snr=10, channel="none", seed=0)
    results = evaluate_cells([(dataset, cell) for cell in cells], progress=False)
    return results, re.sub(
        r'src="[^"]*"|<style>.*</style>', "", report_page(dataset, cells, results, []), flags=re.S
    )


@pytest.mark.parametrize("normaliser", ["english", str.upper, None])
def test_the_reference_itself_has_no_errors(saying, normaliser):
    texts = "[noise] turn it on", "Up by 5%", "[laughter]", "-5 (or less)", ""
    result = rl.evaluate(writing(*texts, normaliser=normaliser), corpus=saying(*texts))
    assert (result.wer, result.cer) == (0, 0)


def test_the_cer_is_jiwers_without_the_spaces(few_strings):
    result = rl.evaluate("mfcc", corpus=few_strings, snr=5)
    said, heard = zip(
        *(("".join(trial.spoken), "".join(trial.heard)) for trial in result.trials), strict=True
    )
    assert 0 < result.cer == pytest.approx(100 * jiwer.cer(list(said), list(heard)))
    assert result.row()["cer"] == round(result.cer, 2)


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("我 喜欢 音乐", "character"),
        ("请打开 wifi 设置", "character"),
        ("これはペンです", "character"),
        ("วันนี้อากาศดี", "character"),
        ("we flew to 北京 today", "word"),
        ("오늘 날씨가 좋다", "word"),
    ],
)
def test_the_script_decides_the_unit(saying, text, unit):
    assert rl.evaluate(writing(text), corpus=saying(text, text)).unit == unit


def test_a_corpus_of_words_counts_words_in_any_script(tiny):
    renamed = Recordings(replace(item, word=f"第{item.word}号门", transcript="") for item in tiny.recordings)
    assert rl.evaluate("mfcc", corpus=replace(tiny, recordings=renamed)).n == len(tiny.test)


def test_a_lone_numeral_among_sentences_without_spaces_is_not_spelt(saying):
    texts = "我喜欢听音乐", "1990"
    assert rl.evaluate(writing(*texts), corpus=saying(*texts)).n == 10


def test_every_figure_of_a_script_without_spaces_counts_characters(saying):
    texts = "我喜欢听音乐", "请打开 wifi"
    (result, perfect), report = results_and_report(
        saying(*texts), writing("我喜欢，音乐。", "请大开WiFi"), writing(*texts, name="perfect")
    )
    assert (result.n, result.cer) == (13, pytest.approx(100 * 2 / 13))
    assert result.error_counts() == {"deletions": 1, "substitutions": 1, "insertions": 0}
    assert result.ci[0] < 100 - result.cer < result.ci[1]
    assert compare([perfect], [result]).lead == pytest.approx(result.cer)
    assert "CER 15.4%" in result.headline
    for text in results_text([result]), report:
        assert "CER" in text
        assert "15.4" in text
        assert "WER" not in text


@pytest.mark.parametrize(
    ("reference", "totals", "sentence"),
    [
        ("我喜欢听音乐", "character error rate from 66.7% to 66.7%", "4 errors"),
        ("", "insertions from 4 to 4", "2 errors"),
    ],
)
def test_the_denoising_plots_count_as_the_result_does(saying, few_strings, reference, totals, sentence):
    tested = saying(reference, reference).recordings
    corpus = replace(few_strings, recordings=Recordings([*few_strings.train, *tested]))

    def headline(show):
        return last(plots.denoising.charts(show=show, method=writing("我 喜"), corpus=corpus)).headline

    assert totals in headline("totals")
    assert sentence in headline("sentence")


def test_words_heard_for_an_empty_reference_are_insertions(saying):
    corpus = saying("go left now please", "", "[laughter]")
    (result, quiet), report = results_and_report(
        corpus,
        writing("go left now please", "Thank you.", "ha"),
        writing("go left now please", "", "", name="quiet"),
    )
    assert (result.wer, result.error_counts()["insertions"]) == (75, 3)
    assert result.ci[0] < result.accuracy < result.ci[1]
    assert np.isfinite(replace(result, by_speaker=True).ci).all()
    assert compare([quiet], [result]).lead == 75
    assert "n/a (2 of 0)" in report


def test_insertions_are_reported_when_every_reference_is_empty(saying, tmp_path):
    corpus = saying("", "[noise]")
    (result, _), report = results_and_report(corpus, writing("Thank you.", "Bye"), writing("", name="quiet"))
    row = json.loads(json.dumps(result.row(), allow_nan=False))
    assert (row["insertions"], row["wer"], row["cer"], row["ci"]) == (3, None, None, [None, None])
    assert "3 words inserted" in result.headline
    assert "<td>3</td>" in report
    assert "nan" not in report + results_text([result])
    rl.save_results(result, tmp_path / "results.json")
    assert np.isnan(rl.load_results(tmp_path / "results.json")["wer"][0])


@pytest.mark.parametrize("scope", ["utterance", "speaker"])
def test_utterances_without_words_are_still_decoded(saying, scope):
    batches = batched(isolated(saying("", "[noise]").recordings), scope)
    assert sorted(index for batch in batches for index in batch) == [0, 1]
