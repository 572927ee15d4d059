"""A report's worst utterances, each with its sound and its aligned text."""

from collections.abc import Sequence

import numpy as np

from robustlab.audio.files.reading import wav_bytes
from robustlab.core.units import Array
from robustlab.corpora.labels import counted
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.results import Trial
from robustlab.reports.entries import Entry
from robustlab.reports.markup import Markup, data_url, element

_SOUNDS = 60  # In all, at about 40 kB a second; but every result has one.
_MOST_FOR_A_RESULT = 5


def _aligned(trial: Trial) -> Markup:
    pairs = (
        element(
            "span",
            element("span", reference or "∗"),
            element("span", hypothesis or "∗"),
            class_="pair" if reference == hypothesis else "pair wrong",
        )
        for reference, hypothesis in trial.alignment
    )
    key = element("span", element("span", "reference"), element("span", "hypothesis"), class_="pair key")
    return element("div", key, *pairs, class_="aligned")


def _utterance(trial: Trial, errors: int, unit: str, samples: Array, rate: int) -> Markup:
    sound = data_url("audio/wav", wav_bytes(samples * min(2, 0.99 / max(np.abs(samples).max(), 1e-9)), rate))
    speaker = f", by {trial.speaker}" if trial.speaker else ""
    written = zip(("Reference as written: ", "Hypothesis as written: "), trial.texts, strict=False)
    return element(
        "article",
        element(
            "h4", f"{trial.name}{speaker}: {counted(errors, 'error')} in {counted(len(trial.spoken), unit)}"
        ),
        element("audio", src=sound, controls="", preload="none"),
        _aligned(trial),
        *(element("p", title, element("q", text), class_="note") for title, text in written),
    )


def worst_utterances(dataset: Dataset, entries: Sequence[Entry]) -> list[Markup]:
    count = min(max(_SOUNDS // len(entries), 1), _MOST_FOR_A_RESULT)
    sections: list[Markup] = []
    for entry in entries:
        errors, trials, unit = entry.result.errors, entry.result.scored, entry.result.unit
        worst = [index for index in np.argsort(-errors, kind="stable")[:count] if errors[index]]
        heard = entry.cell.audio(dataset, only={trials[index].name for index in worst})
        sounds, rate = (
            {phrase.name: samples for phrase, samples in heard},
            entry.cell.preparation(dataset).rate,
        )
        articles = [_utterance(trials[i], int(errors[i]), unit, sounds[trials[i].name], rate) for i in worst]
        summary = element("summary", f"{entry.system}; {entry.condition}")
        opened = {} if sections else {"open": ""}
        sections.append(element("details", summary, *articles or [element("p", "No errors.")], **opened))
    return sections
