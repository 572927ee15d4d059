"""The figures of docs/new-voices.md, on voices that a recogniser has not heard."""

from collections import defaultdict
from dataclasses import replace
from itertools import product

import av
import jiwer
import numpy as np
import soxr

import robustlab as rl
from benchmarks.harness import fresh_process, show
from robustlab.core.threads import parallel_map
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.labels import canonical_word
from robustlab.corpora.recordings import Recordings, decoded
from robustlab.panels.live_demo.answers import FOR_FEW_TAKES
from robustlab.recognition.extra_speakers import extra_speech, is_usable

FOLDS = 3
CHILD_SCALES = (1.15, 1.3)
CHILD_SLOWNESS = 1.3


def part(corpus, recordings):
    return Corpus(corpus.name, Recordings(replace(item, is_test=False) for item in recordings))


def as_a_child(sentence, scale):
    """A woman's formants and pitch times `scale`, and slower. It lacks a child's pronunciation."""
    samples, rate = decoded(sentence)
    graph = av.filter.Graph()
    source = graph.add_abuffer(format="flt", sample_rate=rate, layout="mono", time_base=f"1/{rate}")
    graph.link_nodes(source, graph.add("atempo", str(1 / scale / CHILD_SLOWNESS)), graph.add("abuffersink"))
    graph.configure()
    frame = av.AudioFrame.from_ndarray(np.float32(samples).reshape(1, -1), format="flt", layout="mono")
    frame.sample_rate = rate
    graph.push(frame)
    graph.push(None)
    pieces = []
    try:
        while True:
            pieces.append(graph.pull().to_ndarray()[0])
    except av.EOFError:
        return soxr.resample(np.concatenate(pieces), rate * scale, rate), rate


def judge(recogniser, digits, others, strings, tally):
    """Add each answer to `tally`, as a count of successes and one of trials."""
    for name, pairs in digits.items():
        answers = parallel_map(recogniser.recognize, [audio for audio, _ in pairs])
        right = [answer for answer, (_, word) in zip(answers, pairs, strict=True) if answer.word == word]
        tally[f"Right: {name}"] += len(right), len(answers)
        tally[f"Right answers called sure: {name}"] += sum(answer.sure for answer in right), len(right)
    for name, audios in others.items():
        answers = parallel_map(recogniser.recognize, audios)
        doubted = sum(not answer.sure for answer in answers)
        tally[f"Other words called not sure: {name}"] += doubted, len(answers)
    for scale in CHILD_SCALES:
        for sentence in strings:
            samples, rate = as_a_child(sentence, scale)
            reference = " ".join(map(canonical_word, sentence.words))
            wer = jiwer.wer(reference, str(recogniser.recognize(samples, rate=rate, task="connected")))
            words = len(sentence.words)
            tally[f"Strings by women, scaled by {scale}"] += words * (1 - wer), words


def left_out_speakers(run, fsdd, an4, ukrainian, strangers):
    fsdd, an4, ukrainian = map(rl.load_corpus, (fsdd, an4, ukrainian))
    columns = {"FSDD, `warps=2`": {"warps": 2}, "FSDD": {}, "FSDD + AN4": {}}
    columns = run.size(columns, {"FSDD + AN4": {"warps": 2}})
    tallies = {name: defaultdict(lambda: np.zeros(2)) for name in columns}
    cut = extra_speech(part(an4, an4.test), fsdd)
    for fold in run.few(range(FOLDS)):
        left_out = {*fsdd.train.speakers[fold::FOLDS], *an4.train.speakers[fold::FOLDS]}
        digits = {
            "FSDD": [(item, item.word) for item in fsdd.test if item.speaker in left_out],
            "AN4": [(item, item.word) for item in cut.corpus.recordings[fold::FOLDS]],
            "own devices": [(file, file.name[0]) for file in strangers["digits"][fold::FOLDS]],
        }
        others = {
            "AN4": list(filter(is_usable, cut.other_words[fold::FOLDS])),
            "Ukrainian": ukrainian.test[fold::FOLDS],
            "own devices": strangers["other-words"][fold::FOLDS],
        }
        women = [item for item in an4.train if item.speaker in left_out and item.speaker.startswith("f")]
        strings = [item for item in women if set(map(canonical_word, item.words)) <= set(fsdd.train.words)]
        words, sentences = (
            part(corpus, [item for item in corpus.train if item.speaker not in left_out])
            for corpus in (fsdd, an4)
        )
        for name, params in columns.items():
            extra_corpus = sentences if "AN4" in name else None
            recogniser = rl.train(corpus=words, add_corpus=extra_corpus, progress=False, **params)
            judge(recogniser, digits, others, strings, tallies[name])
    rows = [["%", "Of", *columns]]
    for label, (_, trials) in sorted(tallies["FSDD + AN4"].items()):
        rates = [f"{100 * tally[label][0] / tally[label][1]:.1f}" for tally in tallies.values()]
        rows.append([label, f"{trials:.0f}", *rates])
    show(rows)


def first_answer(run, fsdd, an4, strangers):
    """From an empty cache. `robustlab fetch` checks the recordings, so that is timed apart."""
    check = "-c", "import robustlab, sys; [*map(robustlab.load_corpus, sys.argv[1:])]", fsdd, an4
    recognize = "-m", "robustlab", "recognize", "--corpus", fsdd, "--add-corpus", an4, strangers["digits"][0]
    steps = {"Checking both corpora": check, "The first answer": recognize, "The next": recognize}
    cache = run.folder()
    for step, arguments in run.few(steps, 2).items():
        print(f"{step} took {fresh_process(*arguments, cache=cache).seconds:.1f} s.")


def own_voice(run, fsdd):
    """Three takes of each digit by one speaker, against all their others: five times for each speaker."""
    fsdd, right = rl.load_corpus(fsdd), defaultdict(list)
    for speaker, first in run.few(product(fsdd.train.speakers, range(5, 50, 10))):
        recordings = [item for item in fsdd.recordings if item.speaker == speaker]
        takes = [item for item in recordings if 0 <= int(item.source.stem.split("_")[-1]) - first < 3]
        others = part(fsdd, [item for item in recordings if item not in takes])
        for method in ("mfcc", "robust"):
            result = rl.evaluate(method, corpus=part(fsdd, takes), test_corpus=others, **FOR_FEW_TAKES)
            right[method].append(result.accuracy)
    for method, accuracies in right.items():
        print(f"Three takes, {method}: {np.mean(accuracies):.1f}%, and the lowest {min(accuracies):.1f}%.")


PARTS = [left_out_speakers, own_voice, first_answer]
