"""Paths that could mean something else: refused with a pattern that reads them, or read rightly."""

import re
import shutil

import pytest
from support import copy_voices

import robustlab as rl
from robustlab.core.errors import CorpusError, ParameterError
from robustlab.corpora.labels import DIGIT_NAMES
from robustlab.corpora.readers.files import Pattern

OTHER_WORDS = ("go", "no", "up", "on", "off", "yes", "left", "stop", "down", "right")


def arranged(fsdd, folder, template, takes=(5, 6), speakers=slice(None)):
    """Copies of FSDD's files under other names, and the word and the speaker of each."""
    truth = {}
    people = fsdd.recordings.speakers
    for item in fsdd.recordings:
        digit, take = int(item.word), int(item.source.stem.split("_")[2])
        if take in takes and item.speaker in people[speakers]:
            fields = {
                "name": DIGIT_NAMES[digit],
                "other": OTHER_WORDS[digit],
                "id": people.index(item.speaker),
            }
            name = template.format(digit=digit, take=take, who=item.speaker, n=len(truth), **fields) + ".wav"
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(item.source, folder / name)
            truth[name] = OTHER_WORDS[digit] if "{other}" in template else item.word, item.speaker
    return truth


def suggested(corpus):
    with pytest.raises(CorpusError, match="--pattern") as refusal:
        rl.evaluate("mfcc", corpus=corpus)
    return re.search('--pattern "(.+?)"', str(refusal.value))[1]


@pytest.mark.parametrize(
    ("template", "pattern"),
    [
        ("{who}_{digit}_{take}", "{speaker}_{word}_{take}"),
        ("{who}_{other}_{take}", "{speaker}_{word}_{take}"),
        ("{id}_{digit}_{take}", "{speaker}_{word}_{take}"),
        ("{take}_{who}_{digit}", "*_{speaker}_{word}"),
        ("{name}/{who}/{take}", "{word}/{speaker}/{take}"),
        ("above/{other}/{who}/{take}", "above/{word}/{speaker}/{take}"),
        ("{id}/{other}_{take}", "{speaker}/{word}_{take}"),
        ("{digit}_{take}_{id}", "{word}_*_{speaker}"),
        ("{who}/{name}_20240101_{take}", "{speaker}/{word}_20240101_{take}"),
        ("{who}_{name}/{who}_{name}_{take}", "*/{speaker}_{word}_{take}"),
        ("{who}/{digit}_{take}", "{speaker}/{word}_{take}"),
        ("man_{id}/man_{id}_{take}_0{digit}", "{speaker}/man_*_{word}"),
        ("rec_{who}_{take}_{digit}", "rec_{speaker}_*_{word}"),
        ("{who}-{name}-{take}", "{speaker}-{word}-{take}"),
        ("session{take}/{who}{digit}", "*/{speaker}{word}"),
    ],
)
def test_a_misleading_layout_is_refused_with_the_pattern_that_reads_it(template, pattern, fsdd, tmp_path):
    truth = arranged(fsdd, tmp_path, template)
    assert suggested(tmp_path) == pattern
    read = rl.load_corpus(tmp_path, pattern=pattern).recordings
    assert {item.name: item.word for item in read} == {name: word for name, (word, _) in truth.items()}
    assert len({(item.speaker, truth[item.name][1]) for item in read}) == len(read.speakers) == 6


def test_the_advice_owns_up_to_what_its_pattern_makes_of_the_odd_names(fsdd, tmp_path):
    arranged(fsdd, tmp_path, "{who}/{digit}_{take}")
    for file in tmp_path.glob("*/*.wav"):
        file.rename(file.with_stem(file.stem.replace("_5", "a").replace("_6", "b").replace("0", "z")))
    with pytest.raises(CorpusError, match=r"finds 11 words \(1, .* 9, za, zb\)"):
        rl.load_corpus(tmp_path)


def test_a_running_number_is_not_a_take(fsdd, tmp_path):
    arranged(fsdd, tmp_path, "{digit}_{who}_{n}")
    assert len(rl.load_corpus(tmp_path).test.words) == 10


def test_one_students_name_is_not_a_word(fsdd, tmp_path):
    arranged(fsdd, tmp_path, "{who}_{digit}_{take}", takes=range(5, 8), speakers=slice(1))
    assert suggested(tmp_path) == "george_{word}_{take}"


@pytest.mark.parametrize(
    ("template", "speakers"),
    [
        ("{other}_{id}_{take}", 6),
        ("{id}/{digit}_{id}_{take}", 6),
        ("{other}/rec_{who}_{take}", 6),
        ("{who}/{other}/{take}", 0),
        ("{name}/{who}_{digit}_{take}", 0),
        ("{other}/{n}", 0),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_conventional_layout_is_not_doubted(template, speakers, fsdd, tmp_path):
    truth = arranged(fsdd, tmp_path, template)
    result = rl.evaluate("mfcc", corpus=tmp_path)
    assert (set(result.vocabulary), result.speakers) == ({word for word, _ in truth.values()}, speakers)


def test_folders_of_speakers_with_no_word_in_any_name_are_refused_unless_a_pattern_insists(fsdd, tmp_path):
    arranged(fsdd, tmp_path, "{who}/{n}")
    assert rl.load_corpus(tmp_path, pattern=suggested(tmp_path)).recordings.words == fsdd.recordings.speakers


@pytest.mark.slow
def test_the_speakers_of_an4_without_its_transcripts_are_not_words(beside_fsdd):
    with pytest.raises(CorpusError, match="sound like speakers"):
        rl.load_corpus(beside_fsdd("an4/wav/an4_clstk"))


def test_the_ukrainian_digits(beside_fsdd):
    folder, listed = beside_fsdd("ukrainian"), rl.load_corpus(beside_fsdd("ukrainian.csv"))
    read = rl.load_corpus(folder, pattern=suggested(folder))
    assert read.recordings.digest == listed.recordings.digest


def test_a_vocabulary_of_one_is_never_evaluated_but_can_be_tested(tiny, tmp_path):
    numbers = iter(range(999))
    copy_voices(tmp_path / "clips", lambda *_: f"common_voice_en_{next(numbers)}.wav")
    for call in (rl.evaluate, rl.train, rl.sweep):
        with pytest.raises(CorpusError, match="the one word 'common'"):
            call("mfcc", corpus=tmp_path / "clips")
    copy_voices(tmp_path / "sevens", lambda *parts: "_".join(parts) + ".wav", words="7", takes="123")
    assert rl.evaluate("mfcc", corpus=tiny, test_corpus=tmp_path / "sevens").accuracy > 90


def test_of_two_corpora_the_pattern_reads_the_one_that_needs_it(tmp_path):
    plain = copy_voices(tmp_path / "plain", lambda word, voice, take: f"all/{word}_{voice}_{take}.wav")
    odd = copy_voices(tmp_path / "odd", lambda word, voice, take: f"{voice}/x_{word}.wav", takes="1")
    for trained, tested in ((plain, odd), (odd, plain)):
        result = rl.evaluate("mfcc", corpus=trained, test_corpus=tested, pattern="{speaker}/*_{word}")
        assert (result.vocabulary, result.speakers, result.n) == (("1", "6", "7"), 20, 60)
    with pytest.raises(CorpusError, match="neither corpus"):
        rl.evaluate("mfcc", corpus=plain, test_corpus=plain, pattern="nowhere/{word}")


@pytest.mark.parametrize(
    ("template", "name", "fields"),
    [
        ("{word}_{take}", "turn_on_3.wav", {"word": "turn_on", "take": "3"}),
        ("{word}_{speaker}_{take}", "7_man_1_04.WAV", {"word": "7", "speaker": "man_1", "take": "04"}),
        ("{speaker}/{speaker}_{word}", "a_b/a_b_c_d.flac", {"speaker": "a_b", "word": "c_d"}),
        ("{word}_*", "yes_ana_1.wav", {"word": "yes"}),
        ("*{word}", "rec10.wav", {"word": "10"}),
        (r".\{split}\({word}).wav", "test/(no).flac", {"split": "test", "word": "no"}),
        ("*/{word}", "a/b/c.wav", None),
    ],
)
def test_patterns(template, name, fields):
    assert Pattern(template).fields(name) == fields


def test_a_pattern_gives_the_split_and_counts_what_it_does_not_match(tmp_path):
    copy_voices(
        tmp_path,
        lambda word, voice, take: f"{voice}/{word}-{['TEST', 'train', 'x'][int(take)]}.wav",
        takes="012",
    )
    with pytest.warns(rl.RobustlabWarning) as caught:
        corpus = rl.load_corpus(tmp_path, pattern="{speaker}/{word}-{split}")
    assert (len(corpus.train), len(corpus.skipped), len(caught)) == (60, 60, 51)
    assert all("TEST" in item.name for item in corpus.test)
    with pytest.raises(CorpusError, match=r"does not match.*--pattern \"\{speaker\}/\{word\}-"):
        rl.load_corpus(tmp_path, pattern="{word}")


@pytest.mark.parametrize(
    ("pattern", "message"), [("{speaker}", "needs a {word}"), ("{words}", "mean 'word'")]
)
def test_a_faulty_pattern(pattern, message, tmp_path):
    with pytest.raises(ParameterError, match=message):
        rl.load_corpus(tmp_path, pattern=pattern)
