"""The figures of docs/your-recogniser.md.

It needs the extra `hf`, and downloads two models. Transcripts are stored, so it resumes.
"""

import sys
import time
import warnings
from dataclasses import replace
from pathlib import Path

import robustlab as rl
from benchmarks.harness import needs, seconds, show
from robustlab.experiments.datasets import Dataset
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


def accuracy(run, corpus, recognisers, noise):
    speakers = unseen_speaker_indices(Dataset(corpus))
    rows = [[f"{Path(noise).stem}, {SNR} dB", *recognisers, "SI-SDR", "STOI"]]
    plain = {}
    for enhance, mix_back in run.few(ENHANCERS, 2):
        setting = {"corpus": corpus, "noise": noise, "snr": SNR, "enhance": enhance, "mix_back": mix_back}
        cells = []
        for method in recognisers.values():
            result = rl.evaluate(method, **setting, quality=True, progress=False)
            verdict = compare([result], [plain.setdefault(method, result)], speakers=speakers)
            change = "" if enhance == "none" else f" ±{verdict.half_width:.0f} {SIGNS[str(verdict)]}"
            cells.append(f"{result.wer:.1f}{change}")
        rows.append([result.enhancer_label, *cells, f"{result.si_sdr:.1f}", f"{result.stoi:.2f}"])
        print(*rows[-1], file=sys.stderr)
    show(rows)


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
    uncached = replace(model, transcribe=timed, version=str(time.time()))
    ours = seconds(rl.evaluate, uncached, corpus=corpus, snr=20, progress=False) - sum(inside)
    print(f"{name}: {sum(inside):.1f} s inside, and {ours:.2f} s ({ours / sum(inside):.1%}) in robustlab")


@needs("transformers", "python start.py install hf")
def outside(run, an4, noise):
    warnings.filterwarnings("ignore", ".*spelling")
    corpus = rl.load_corpus(an4)
    recognisers = run.few(RECOGNISERS)
    for label, method in recognisers.items():
        result = rl.evaluate(method, corpus=corpus, progress=False)
        low, high = result.ci
        doubtful = sum(trial.doubtful for trial in result.trials)
        print(f"{label}, clean: {result.wer:.1f} ({100 - high:.0f} to {100 - low:.0f}); {doubtful} in doubt")
    for source in run.size(["white", *noise], noise):
        accuracy(run, corpus, recognisers, source)
    overhead(corpus, RECOGNISERS["wav2vec 2.0"])


PARTS = [outside]
