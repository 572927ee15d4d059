"""The live panel, with a file for a microphone: `python benchmarks/live.py FSDD AN4 [MINUTES]`."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile
import soxr

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from jupyter_lab import chromium, notebook, press, run_all, running_lab, slider, write_notebook
from lab import kernel_megabytes

from robustlab import load_corpus
from robustlab.experiments.tables import markdown_table

RATE = 48000
PAUSE_SAMPLES = 8000

# The lag is how much sound the browser has captured beyond the end of the picture. It is least when that is
# painted, and greatest when the next one is. A word is timed from the picture that no longer says "Speech".
WATCH = """() => {
    Object.assign(window, { lags: [], lastLags: [], waits: [] });
    const Node = AudioWorkletNode;
    let captured = 0, capturedAt = 0, shownUpTo = null, wasSpeech = false, pausedAt = null;
    window.AudioWorkletNode = class extends Node {
        constructor(context, ...rest) {
            super(context, ...rest);
            this.port.addEventListener('message', ({ data }) => {
                captured += data.length / context.sampleRate;
                capturedAt = performance.now();
            });
        }
    };
    const whenPainted = (then) => requestAnimationFrame(() => setTimeout(then));
    document.addEventListener('rl-drawn', ({ detail: { chart } }) => {
        if (['Listening', 'Speech'].includes(chart.headline)) {
            if (wasSpeech && chart.headline === 'Listening') pausedAt = performance.now();
            wasSpeech = chart.headline === 'Speech';
            whenPainted(() => {
                const lag = () => 1000 * (captured - shownUpTo) + performance.now() - capturedAt;
                if (shownUpTo) lastLags.push(lag());
                shownUpTo = chart.plots[0].x.high;
                lags.push(lag());
            });
        } else if (pausedAt && chart.headline.startsWith('Robust') && !chart.headline.endsWith('…')) {
            const since = pausedAt;
            pausedAt = null;
            whenPainted(() => waits.push(performance.now() - since));
        }
    });
}"""


def talk(fsdd):
    """Sixty digits, a second apart, in a faint hiss."""
    words = [item.utterance() for item in load_corpus(fsdd).test[::5]]
    samples = np.concatenate(
        [np.pad(word.samples[slice(*word.spans[0])], (PAUSE_SAMPLES, 0)) for word in words]
    )
    return soxr.resample(samples + 1e-3 * np.random.default_rng(0).standard_normal(len(samples)), 8000, RATE)


def page_megabytes(page):
    """JavaScript's objects and its arrays, after a collection."""
    session = page.context.new_cdp_session(page)
    session.send("HeapProfiler.collectGarbage")
    usage = session.send("Runtime.getHeapUsage")
    return (usage["usedSize"] + usage.get("backingStorageSize", 0)) / 2**20


def main(fsdd, an4, minutes=10):
    with tempfile.TemporaryDirectory() as scratch:
        soundfile.write(f"{scratch}/talk.wav", talk(fsdd), RATE)
        flags = ["--use-fake-ui-for-media-stream", "--use-fake-device-for-media-stream"]
        flags.append(f"--use-file-for-fake-audio-capture={scratch}/talk.wav")
        environment = {
            "ROBUSTLAB_CORPUS": str(Path(fsdd).resolve()),
            "ROBUSTLAB_SENTENCES": str(Path(an4).resolve()),
        }
        with chromium(*flags) as browser, running_lab(scratch, environment=environment) as address:
            name = write_notebook(
                Path(scratch, "lessons/live.ipynb"), "from robustlab import panels\npanels.live()"
            )
            with notebook(browser, address, name) as page:
                run_all(page)
                slider(page, "SNR (dB)").fill("25")
                page.evaluate(WATCH)
                press(page, "● Open microphone")
                memory = [["After", "Kernel", "Page"]]
                for minute in range(1, int(minutes) + 1):
                    page.wait_for_timeout(60_000)
                    if minute in (1, 2, 5, int(minutes)):
                        sizes = kernel_megabytes(), page_megabytes(page)
                        memory.append([f"{minute} min", *(f"{size:.0f} MB" for size in sizes)])
                measured = page.evaluate("[lags, lastLags, waits]")
    rows = [["", "Of", "Median", "95th percentile", "99th"]]
    labels = "A picture's lag when it is painted", "And when it is replaced", "From the pause to the word"
    for label, times in zip(labels, measured, strict=True):
        rows.append(
            [label, str(len(times)), *(f"{time:.0f} ms" for time in np.percentile(times, [50, 95, 99]))]
        )
    print(markdown_table(rows), markdown_table(memory), sep="\n\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
