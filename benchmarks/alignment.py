"""How often `align` warns of right and of wrong transcripts. It prints a table of docs/sentences.md."""

import argparse
import warnings
from dataclasses import replace

import numpy as np

import robustlab as rl
from robustlab.audio.conditions import Condition
from robustlab.audio.noises import load_noise
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.recordings import Recordings

KINDS = ("right", "another sentence's", "second half missing", "one word replaced")


def transcripts(words, sentences, vocabulary, random):
    """One of each of the `KINDS`."""
    others = [item.words for item in sentences if item.words != words]
    replaced, place = list(words), random.integers(len(words))
    replaced[place] = random.choice([word for word in vocabulary if word != words[place]])
    return words, others[random.integers(len(others))], words[: len(words) // 2], replaced


def warns(recogniser, samples, words):
    """None if the transcript is refused: it is empty, or too long for the audio."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            recogniser.align(samples, " ".join(words), rate=recogniser.method.preparation.rate)
        except rl.RobustlabError:
            return None
    return any("does not fit" in str(warning.message) for warning in caught)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus")
    parser.add_argument("--split", default="official")
    parser.add_argument("--method", nargs="+", default=["vts-em", "robust", "mfcc"])
    args = parser.parse_args()
    (fold,) = rl.load_corpus(args.corpus).folds(args.split)
    parts = ((fold.train, False), (fold.test, True))
    corpus = Corpus("fold", Recordings(replace(item, is_test=test) for part, test in parts for item in part))
    print("| Method | Noise |", " | ".join(KINDS), "|\n" + "|---" * 6 + "|")
    for method in args.method:
        recogniser = rl.train(method, corpus=corpus, progress=False)
        for snr in (None, 10):
            condition, random, rows = Condition(load_noise("white"), snr), np.random.default_rng(0), []
            for item in corpus.test:
                samples = condition.mix(item.utterance(recogniser.method.preparation))
                texts = transcripts(item.words, corpus.test, recogniser.model.words, random)
                rows.append([warns(recogniser, samples, words) for words in texts])
            cells = (
                f"{found.count(True)} of {len(found) - found.count(None)}"
                for found in zip(*rows, strict=True)
            )
            noise = "clean" if snr is None else f"white, {snr} dB"
            print(f"| `{method}` | {noise} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
