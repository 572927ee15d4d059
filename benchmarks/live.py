"""The live panel, with a file for a microphone, for docs/live.md."""

import numpy as np
import soundfile
import soxr
from jupyter_lab import notebook, press, run_all, slider, write_notebook

from benchmarks.harness import show
from benchmarks.lab import kernel_megabytes, started_lab
from robustlab import load_corpus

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
    padded = [np.pad(word.samples[slice(*word.spans[0])], (PAUSE_SAMPLES, 0)) for word in words]
    samples = np.concatenate(padded)
    return soxr.resample(samples + 1e-3 * np.random.default_rng(0).standard_normal(len(samples)), 8000, RATE)


def page_megabytes(page):
    """JavaScript's objects and its arrays, after a collection."""
    session = page.context.new_cdp_session(page)
    session.send("HeapProfiler.collectGarbage")
    usage = session.send("Runtime.getHeapUsage")
    return (usage["usedSize"] + usage.get("backingStorageSize", 0)) / 2**20


def live(run, fsdd, an4, minutes=10):
    microphone = run.folder() / "talk.wav"
    soundfile.write(microphone, talk(fsdd), RATE)
    flags = ["--use-fake-ui-for-media-stream", "--use-fake-device-for-media-stream"]
    flags.append(f"--use-file-for-fake-audio-capture={microphone}")
    browser, address, folder = started_lab(run, flags, CORPUS=fsdd, SENTENCES=an4)
    name = write_notebook(folder / "live.ipynb", "from robustlab import panels\npanels.live()")
    with notebook(browser, address, name) as page:
        run_all(page)
        slider(page, "SNR (dB)").fill("25")
        page.evaluate(WATCH)
        press(page, "● Open microphone")
        memory = [["After", "Kernel", "Page"]]
        for minute in run.few(range(1, minutes + 1)):
            page.wait_for_timeout(run.size(60_000, 0))
            page.wait_for_function("waits.length > 0")  # The tiny size ends with its first word.
            if minute in (1, 2, 5, minutes):
                sizes = kernel_megabytes(), page_megabytes(page)
                memory.append([f"{minute} min", *(f"{size:.0f} MB" for size in sizes)])
        measured = page.evaluate("[lags, lastLags, waits]")
    rows = [["", "Of", "Median", "95th percentile", "99th"]]
    labels = "A picture's lag when it is painted", "And when it is replaced", "From the pause to the word"
    for label, times in zip(labels, measured, strict=True):
        percentiles = (f"{time:.0f} ms" for time in np.percentile(times, [50, 95, 99]))
        rows.append([label, str(len(times)), *percentiles])
    show(rows)
    show(memory)


PARTS = [live]
