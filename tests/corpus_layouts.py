"""Small corpora of tones, a recogniser that makes no mistake on them, and a writer for every layout."""

import csv
import gzip
import io
import json
from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pandas as pd
import soundfile
from hypothesis import strategies as st

RATE = 16_000
PITCHES = {"go": 400, "left": 700, "stop": 1000, "seven": 1300, "café": 1600, "don't": 1900, "intruder": 2500}
SPELLINGS = ("{}", "[noise] {}", "{} [background noise]", "<s> {} </s>", "{}, <unk>", '"{}!"', "¿{}?")


def sound_of(words, pause=0.3, seed=0):
    """Each word is a tone that swells and fades, at a level of its own. The values are those of 16 bits."""
    random = np.random.default_rng(seed)
    time = np.arange(RATE // 4) / RATE
    pieces = [np.zeros(RATE // 4)]
    for word in words:
        tone = np.hanning(len(time)) * np.sin(2 * np.pi * PITCHES[word] * time)
        pieces += [random.uniform(0.2, 0.6) * tone, np.zeros(round(pause * RATE))]
    samples = np.concatenate(pieces)
    return np.round(2**15 * (samples + 1e-4 * random.standard_normal(len(samples)))).astype(np.int16)


def hear(samples, rate):
    """The perfect recogniser. It knows nothing but the audio that it is given."""
    frames = samples[: len(samples) // (rate // 50) * (rate // 50)].reshape(-1, rate // 50)
    words = []
    for is_loud, run in groupby(frames, key=lambda frame: frame.std() > 0.008):
        if is_loud:
            tone = np.concatenate(list(run))
            pitch = np.abs(np.fft.rfft(tone)).argmax() * rate / len(tone)
            words.append(min(PITCHES, key=lambda word: abs(PITCHES[word] - pitch)))
    return " ".join(words)


@dataclass(frozen=True, eq=False)
class Said:
    id: str
    words: tuple
    text: str
    speaker: str
    split: str
    pause: float
    seed: int

    @property
    def samples(self):
        return sound_of(self.words, self.pause, self.seed)


@st.composite
def corpora(draw, single_words=False):
    """Words, phrases or sentences, which three speakers may or may not repeat. The third is the test."""
    longest = 1 if single_words else draw(st.sampled_from([7, 3, 1]))
    vocabulary = st.sampled_from(list(PITCHES)[:-1])
    prompts = st.lists(vocabulary, min_size=0 if longest == 7 else 1, max_size=longest).map(tuple)
    scripts = st.lists(prompts, min_size=2, max_size=3, unique=True).filter(lambda texts: texts[0])
    shared = draw(scripts) if single_words or draw(st.booleans()) else None
    said = []
    for speaker, split in (("ana", "train"), ("ben", "train"), ("cy", "test")):
        for number, words in enumerate(shared or draw(scripts)):
            text = " ".join(words)
            if not single_words:
                text = draw(st.sampled_from(SPELLINGS)).format(draw(st.sampled_from([text, text.upper()])))
            pause = draw(st.sampled_from([0.5, 0.05]))
            said.append(Said(f"{speaker}-{number}", words, text.strip(), speaker, split, pause, len(said)))
    return said


def write(path, lines):
    path.parent.mkdir(parents=True, exist_ok=True)
    content = "".join(f"{line}\n" for line in lines).encode()
    path.write_bytes(gzip.compress(content) if path.suffix == ".gz" else content)


def record(path, samples):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, samples, RATE, "PCM_16")


def by_split(said):
    return {split: [item for item in said if item.split == split] for split in ("train", "test")}


def one_long_file(path, said):
    """With a word that no transcript covers around each utterance, and in the first of two channels."""
    intruder = sound_of(["intruder"])
    pieces, spans = [intruder], []
    for item in said:
        spans.append((sum(map(len, pieces)) / RATE, len(item.samples) / RATE))
        pieces += [item.samples, intruder]
    samples = np.concatenate(pieces)
    is_stereo = "stereo" in path.name
    record(path, np.stack([np.resize(intruder, len(samples)), samples], axis=1) if is_stereo else samples)
    return zip(said, spans, strict=True)


def table(rows, delimiter):
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), delimiter=delimiter)
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().splitlines()


# Each writer returns what to load. `more` is a further field for each row, where the layout has fields.


def spreadsheet(root, said, more, delimiter=",", name="list.csv"):
    rows = []
    for item in said:
        record(root / f"{item.id}.wav", item.samples)
        rows.append(
            {"path": f"{item.id}.wav", "text": item.text, "speaker": item.speaker, "split": item.split} | more
        )
    write(root / name, table(rows, delimiter))
    return root


def semicolons(root, said, more):
    return spreadsheet(root, said, more, ";") / "list.csv"


def tabs(root, said, more):
    return spreadsheet(root, said, more, "\t", "list.tsv")


def common_voice(root, said, more):
    for split, own in by_split(said).items():
        rows = [[item.speaker, f"{item.id}.wav", item.text, *more.values()] for item in own]
        write(root / f"{split}.tsv", map("\t".join, [["client_id", "path", "sentence", *more], *rows]))
    for item in said:
        record(root / f"clips/{item.id}.wav", item.samples)
    return root


def hugging_face(root, said, more):
    for split, own in by_split(said).items():
        rows = [
            {"file_name": f"{item.id}.wav", "sentence": item.text, "speaker": item.speaker} for item in own
        ]
        write(root / split / "metadata.jsonl", [json.dumps(row | more) for row in rows])
    for item in said:
        record(root / item.split / f"{item.id}.wav", item.samples)
    return root


def nemo(root, said, more):
    for split, own in by_split(said).items():
        rows = [
            {
                "audio_filepath": "all.wav",
                "offset": start,
                "duration": seconds,
                "text": item.text,
                "speaker": item.speaker,
            }
            for item, (start, seconds) in one_long_file(root / split / "all.wav", own)
        ]
        write(root / split / "manifest.json", [json.dumps(row | more) for row in rows])
    return root


def kaldi(root, said, more, has_segments=False):
    for split, own in by_split(said).items():
        folder = root / "data" / split
        write(folder / "text", [f"{item.id} {item.text}" for item in own])
        write(folder / "utt2spk", [f"{item.id} {item.speaker}" for item in own])
        for field, value in more.items():
            write(folder / f"utt2{field}", [f"{item.id} {value}" for item in own])
        if has_segments:
            spans = one_long_file(root / f"{split}-stereo.wav", own)
            write(
                folder / "segments",
                [f"{i.id} all {start} {start + length} 1" for i, (start, length) in spans],
            )
            write(folder / "wav.scp", [f"all {split}-stereo.wav"])
        else:
            write(folder / "wav.scp", [f"{item.id} audio/{item.id}.wav" for item in own])
            for item in own:
                record(root / f"audio/{item.id}.wav", item.samples)
    return root


def kaldi_segments(root, said, more):
    return kaldi(root, said, more, has_segments=True)


def lhotse(root, said, more, has_cuts=False):
    for split, own in by_split(said).items():
        source = {"type": "file", "channels": [0, 1], "source": f"{split}-stereo.wav"}
        audio = {"id": split, "sources": [source], "sampling_rate": RATE, "channel_ids": [0, 1]}
        supervisions, cuts = [], []
        for item, (start, seconds) in one_long_file(root / source["source"], own):
            fields = {"id": item.id, "recording_id": split, "start": start, "duration": seconds, "channel": 1}
            supervisions.append(fields | {"text": item.text, "speaker": item.speaker} | more)
            cut = {
                "id": f"cut-{item.id}",
                "start": start - 0.5,
                "duration": seconds + 1,
                "channel": 1,
                "type": "MonoCut",
            }
            cuts.append(cut | {"supervisions": [supervisions[-1] | {"start": 0.5}], "recording": audio})
        lists = {"cuts": cuts} if has_cuts else {"supervisions": supervisions, "recordings": [audio]}
        for name, rows in lists.items():
            write(root / f"manifests/tones_{name}_{split}.jsonl.gz", map(json.dumps, rows))
    return root


def lhotse_cuts(root, said, more):
    return lhotse(root, said, more, has_cuts=True)


def sphinx(root, said, more):
    """Each speaker's utterances are numbered from 0."""
    for split, own in by_split(said).items():
        names = [item.id.replace("-", "/") for item in own]
        write(root / f"etc/db_{split}.fileids", names)
        write(root / f"etc/db_{split}.transcription", [f"{item.text} ({item.id[-1]})" for item in own])
        for name, item in zip(names, own, strict=True):
            record(root / f"wav/{name}.wav", item.samples)
    return root


def librispeech(root, said, more):
    for speaker in {item.speaker for item in said}:
        own = [item for item in said if item.speaker == speaker]
        chapter = root / f"{own[0].split}-clean/{speaker}/1"
        write(chapter / f"{speaker}-1.trans.txt", [f"{item.id} {item.text}" for item in own])
        for item in own:
            record(chapter / f"{item.id}.flac", item.samples)
    return root


def ljspeech(root, said, more):
    write(root / "metadata.csv", [f"{item.id}|{item.text}|{item.text}" for item in said])
    for item in said:
        record(root / f"wavs/{item.id}.wav", item.samples)
    return root


def sidecars(root, said, more):
    for item in said:
        record(root / item.split / item.speaker / f"{item.id}.wav", item.samples)
        write(
            root / item.split / item.speaker / f"{item.id}.{'txt' if item.seed % 2 else 'lab'}", [item.text]
        )
    return root


def word_folders(root, said, more):
    for item in said:
        record(root / item.split / item.text / f"{item.speaker}_nohash_{item.seed}.wav", item.samples)
    return root


def dicts(root, said, more):
    return [
        {
            "id": item.id,
            "audio": item.samples,
            "rate": RATE,
            "text": item.text,
            "speaker": item.speaker,
            "split": item.split,
        }
        | more
        for item in said
    ]


def data_frame(root, said, more):
    spreadsheet(root, said, more)
    frame = pd.read_csv(root / "list.csv", dtype=str)
    return frame.assign(path=[root / name for name in frame.path])


def dataset_dict(root, said, more):
    """As Hugging Face's DatasetDict gives its rows."""
    return {
        split: iter(
            {
                "audio": {"array": item.samples / 2**15, "sampling_rate": RATE},
                "id": item.id,
                "text": item.text,
            }
            | {"speaker_id": item.speaker}
            | more
            for item in own
        )
        for split, own in by_split(said).items()
    }


WITH_FIELDS = [spreadsheet, semicolons, tabs, common_voice, hugging_face, nemo, kaldi, kaldi_segments]
WITH_FIELDS += [lhotse, lhotse_cuts, dicts, data_frame, dataset_dict]
LAYOUTS = [*WITH_FIELDS, sphinx, librispeech, ljspeech, sidecars, word_folders]
