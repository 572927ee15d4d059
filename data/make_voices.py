"""Make the built-in voices: `python data/make_voices.py`. Needs espeak-ng and flite on the PATH."""

import csv
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from robustlab.audio.reading import read_audio
from robustlab.core.units import SAMPLE_RATE
from robustlab.corpora.labels import DIGIT_NAMES

FOLDER = Path(__file__).parent / "voices"

# Speed relative to normal, pitch from 0 to 99, and the punctuation that sets the intonation.
TAKES = ((1.0, 50, "."), (0.85, 38, "."), (1.2, 62, "!"), (1.1, 44, "?"))


@dataclass(frozen=True)
class Voice:
    name: str
    split: str
    engine_voice: str

    def speak(self, text: str, speed: float, pitch: int, file: Path) -> None:
        if "flite" in self.name:
            options = ["--setf", f"duration_stretch={1 / speed}", "--setf", f"f0_shift={0.7 + pitch / 167}"]
            command = ["flite", "-voice", self.engine_voice, *options, "-t", text, "-o", str(file)]
        else:
            options = ["-s", str(round(175 * speed)), "-p", str(pitch)]
            command = ["espeak-ng", "-v", self.engine_voice, *options, "-w", str(file), text]
        subprocess.run(command, check=True)


# British English is "en": after "en-gb", espeak-ng ignores the variant without a word.
VOICES = (
    Voice("male-flite-kal", "train", "kal16"),
    Voice("male-flite-awb", "train", "awb"),
    Voice("female-flite-slt", "train", "slt"),
    Voice("male-us-1", "train", "en-us+m1"),
    Voice("male-us-2", "train", "en-us+m7"),
    Voice("male-us-3", "train", "en-us+klatt"),
    Voice("male-gb-1", "train", "en+m2"),
    Voice("male-scottish", "train", "en-gb-scotland+m4"),
    Voice("male-caribbean", "train", "en-029+m6"),
    Voice("female-us-1", "train", "en-us+f1"),
    Voice("female-us-2", "train", "en-us+f4"),
    Voice("female-us-3", "train", "en-us+Annie"),
    Voice("female-gb-1", "train", "en+f3"),
    Voice("female-gb-2", "train", "en-gb-x-rp+f5"),
    Voice("female-lancaster", "train", "en-gb-x-gbclan+linda"),
    Voice("male-flite-rms", "test", "rms"),
    Voice("male-us-4", "test", "en-us+m3"),
    Voice("male-gb-2", "test", "en-gb-x-rp+m8"),
    Voice("female-us-4", "test", "en-us+f2"),
    Voice("female-gb-3", "test", "en+steph"),
)


def main() -> None:
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir()
    rows = [("path", "label", "speaker", "split")]
    with tempfile.TemporaryDirectory() as scratch:
        spoken = Path(scratch, "word.wav")
        for voice in VOICES:
            for digit, word in enumerate(DIGIT_NAMES):
                for take, (speed, pitch, mark) in enumerate(TAKES):
                    voice.speak(word + mark, speed, pitch, spoken)
                    samples = read_audio(spoken)
                    samples *= 0.5 / np.abs(samples).max()
                    loud = np.flatnonzero(np.abs(samples) > 0.005)
                    name = f"{digit}_{voice.name}_{take}.flac"
                    soundfile.write(FOLDER / name, samples[loud[0] : loud[-1]], SAMPLE_RATE, subtype="PCM_16")
                    rows.append((name, str(digit), voice.name, voice.split))
    with (FOLDER / "manifest.csv").open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


if __name__ == "__main__":
    main()
