"""The figures of docs/your-recogniser.md: `python benchmarks/outside.py AN4_FOLDER NOISE_FILE`.

It needs the extra "hf". Transcripts are stored, so it resumes.
"""

import sys
import time
import warnings
from dataclasses import replace
from pathlib import Path

import robustlab as rl
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.tables import markdown_table
from robustlab.experiments.verdicts import compare, unseen_speaker_indices
from robustlab.papers.reproduction import SIGNS

RECOGNISERS = {
    "wav2vec 2.0": "hf:facebook/wav2vec2-base-960h",
    "Whisper tiny": "hf:openai/whisper-tiny:en",
    "`mfcc`": "mfcc",
    "`vts`": "vts",
}
ENHANCERS = [("none", 0), ("wiener", 0), ("wiener", 0.25), ("log-mmse", 0), ("psub", 0), ("msub", 0)]
ENHANCERS += [("multinorm", 0), ("snmfcc", 0)]
SNR = 5


def accuracy(corpus, noise):
    speakers = unseen_speaker_indices(Dataset(corpus))
    rows = [[f"{Path(noise).stem}, {SNR} dB", *RECOGNISERS, "SI-SDR", "STOI"]]
    plain = {}
    for enhance, mix_back in ENHANCERS:
        setting = {"corpus": corpus, "noise": noise, "snr": SNR, "enhance": enhance, "mix_back": mix_back}
        cells = []
        for method in RECOGNISERS.values():
            result = rl.evaluate(method, **setting, quality=True, progress=False)
            verdict = compare([result], [plain.setdefault(method, result)], speakers=speakers)
            change = "" if enhance == "none" else f" ±{verdict.half_width:.0f} {SIGNS[str(verdict)]}"
            cells.append(f"{result.wer:.1f}{change}")
        rows.append([result.enhancer_label, *cells, f"{result.si_sdr:.1f}", f"{result.stoi:.2f}"])
        print(*rows[-1], file=sys.stderr)
    print(markdown_table(rows), end="\n\n")


def overhead(corpus, name):
    """Of a run in new noise, beside the time inside the model."""
    model = rl.get_method(name).external
    inside = []

    def timed(samples, rate):
        start = time.perf_counter()
        text = model.transcribe(samples, rate)
        inside.append(time.perf_counter() - start)
        return text

    model.transcribe(corpus.test[0].utterance().samples, model.rate)  # Loading it is not counted as its time.
    start = time.perf_counter()
    rl.evaluate(
        replace(model, transcribe=timed, version=str(time.time())), corpus=corpus, snr=20, progress=False
    )
    ours = time.perf_counter() - start - sum(inside)
    print(f"{name}: {sum(inside):.1f} s inside, and {ours:.2f} s ({ours / sum(inside):.1%}) in robustlab")


def main(an4, noise):
    warnings.filterwarnings("ignore", ".*spelling")
    corpus = rl.load_corpus(an4)
    for label, method in RECOGNISERS.items():
        result = rl.evaluate(method, corpus=corpus, progress=False)
        low, high = result.ci
        doubtful = sum(trial.doubtful for trial in result.trials)
        print(f"{label}, clean: {result.wer:.1f} ({100 - high:.0f} to {100 - low:.0f}); {doubtful} in doubt")
    for source in ("white", noise):
        accuracy(corpus, source)
    overhead(corpus, RECOGNISERS["wav2vec 2.0"])


if __name__ == "__main__":
    main(*sys.argv[1:])
