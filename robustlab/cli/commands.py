"""What each command does. Each returns its exit status."""

import argparse
import sys
import warnings
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from tqdm import tqdm

from robustlab.audio.reading import read_bytes
from robustlab.audio.rooms import Room
from robustlab.caching.keys import one_run
from robustlab.cli.inputs import channels_of, expanded, inputs_from, print_json, settings_from, settings_of
from robustlab.core.errors import (
    AudioError,
    ParameterError,
    RecogniserError,
    StorageError,
    how_to_install,
    how_to_run,
)
from robustlab.core.files import write_file
from robustlab.core.importing import imported, is_reference
from robustlab.core.parameters import unknown
from robustlab.core.terminal import csv_text, printable
from robustlab.corpora.corpus import summary
from robustlab.corpora.downloads import DOWNLOADS, fetch
from robustlab.corpora.labels import listed
from robustlab.corpora.loading import load_corpus
from robustlab.course.assignments import write_assignments
from robustlab.course.book import export_course
from robustlab.course.launcher import open_lab
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.evaluation import evaluate_cells, grid
from robustlab.experiments.results import MARKS, MARKS_EXPLAINED
from robustlab.experiments.tables import flat_rows, results_text
from robustlab.papers.published import PAPERS
from robustlab.papers.reproduction import as_data, markdown, reruns
from robustlab.recognition.alignment import Interval, words_of
from robustlab.recognition.catalogue import get_method, methods
from robustlab.recognition.external import OutsideMethod
from robustlab.recognition.extra_speakers import usual_extra_corpus
from robustlab.recognition.language import LargeLexiconWarning
from robustlab.recognition.method import Method, require_models
from robustlab.recognition.recogniser import Recogniser, Recognition, Transcript, load_recogniser, train
from robustlab.reports.page import report_page


def run_lab(args: argparse.Namespace) -> int:
    return open_lab(args.folder, args.jupyter_args)


def run_export(args: argparse.Namespace) -> int:
    print(export_course(args.folder))
    return 0


def run_assignments(args: argparse.Namespace) -> int:
    for file in write_assignments(args.folder):
        print(f"{file} differs from ours, and was left as it is.", file=sys.stderr)
    print(f"The course is in {args.folder}. It holds the solutions, so do not hand it out.")
    print('To make the students\' version, follow "Assignments" in docs/teaching.md.')
    if not find_spec("nbgrader"):
        print(f"That needs nbgrader: run {how_to_install('grading')}.", file=sys.stderr)
    return 0


def _fetch(name: str) -> Path:
    with tqdm(desc=DOWNLOADS[name].name, unit="B", unit_scale=True, leave=False) as bar:

        def advance(received: int, total: int | None) -> None:
            bar.total = total
            bar.update(received - bar.n)

        return fetch(DOWNLOADS[name], advance)


def run_fetch(args: argparse.Namespace) -> int:
    names = [name.lower() for name in args.corpora]
    for name in names:
        if name not in DOWNLOADS:
            raise unknown("corpus", name, DOWNLOADS)
    uses = {
        "fsdd": "It is the default corpus unless ROBUSTLAB_CORPUS names another.",
        "an4": "It is the default wherever sentences are needed, and `recognize` trains on its speakers too.",
    }
    for name in dict.fromkeys(names):
        folder = _fetch(name)
        load_corpus(folder)  # Its recordings are checked once, and better now than before the first answer.
        print(f"{DOWNLOADS[name].name} is in {folder}. {uses[name]}")
    return 0


def run_methods(args: argparse.Namespace) -> int:
    known = methods()
    if args.corpus:
        speech = load_corpus(args.corpus, pattern=args.pattern, kind=args.kind)
        known = {name: method.resolved(speech) for name, method in known.items()}
    if args.json:
        print_json(
            [
                {
                    "name": method.name,
                    "summary": method.summary,
                    "trained_on": method.trained_on,
                    "parameters": {name: vars(declared) for name, declared in method.parameters.items()},
                }
                for method in known.values()
            ]
        )
        return 0
    common = known["mfcc"].parameters
    for method in known.values():
        print(f"{method.name + MARKS[method.trained_on]:26}{method.summary}")
        differences = [
            f"{name}={value:.4g}" if isinstance(value, float) else f"{name}={value}"
            for name, value in method.values.items()
            if name not in common or value != common[name].default
        ]
        if differences:
            print(" " * 28 + " ".join(differences))
    print(f"\n{MARKS_EXPLAINED}\n\nParameters of mfcc, which most methods share (--json has them all):")
    for name, declared in common.items():
        print(f"  {f'{name}={declared.default}':26}{declared.help}: {declared.legal_values}")
    return 0


def run_reproduce(args: argparse.Namespace) -> int:
    tables = reruns(
        args.corpus, args.paper or PAPERS, args.jobs, progress=True, pattern=args.pattern, kind=args.kind
    )
    if args.json:
        print_json([as_data(table) for table in tables])
    else:
        print(markdown(tables))
    return 0


def _as_fields(hypothesis: Recognition | Transcript) -> dict[str, Any]:
    if isinstance(hypothesis, Transcript):
        return {"words": hypothesis.words} | ({"text": hypothesis.text} if hypothesis.text else {})
    return {
        "word": hypothesis.word,
        "confidence": round(hypothesis.confidence, 3),
        "sure": hypothesis.sure,
        "several": hypothesis.several,
    }


def _train_recogniser(args: argparse.Namespace) -> tuple[Recogniser, str]:
    """With a description of its training data."""
    (channel,) = channels_of(args)
    settings = settings_of(args)
    cell, *others = grid(args.method, settings, noise=args.noise, snr=args.snr, channel=channel, seed=0)
    if others:
        raise ParameterError("One recogniser takes one value for each --set key.")
    if not cell.method.has_models:
        _refuse_training_flags(args, cell.method.name)
        return train(cell.method), ""
    speech = load_corpus(args.corpus, pattern=args.pattern, kind=args.kind)
    extra_corpora = args.add_corpus or (None if args.corpus else usual_extra_corpus(speech))
    recogniser = train(
        cell.method, corpus=speech, add_corpus=extra_corpora, noise=args.noise, snr=args.snr, channel=channel
    )
    return recogniser, summary(speech.train.words, recogniser.training["speakers"])


def _refuse_training_flags(args: argparse.Namespace, trained: str) -> None:
    defaults = {"noise": "white", "snr": "clean", "channel": "none"}
    for name in ("corpus", "add_corpus", "pattern", "kind", "set", "lexicon", *defaults, *Room().parameters):
        if getattr(args, name) not in (None, [], defaults.get(name)):
            flag = name.replace("_", "-")
            raise ParameterError(f"--{flag} is for training, and {trained} is trained already. Give one.")


def _load_recogniser(args: argparse.Namespace) -> tuple[Recogniser, str]:
    _refuse_training_flags(args, "--recogniser")
    recogniser = load_recogniser(args.recogniser)
    return recogniser, listed(recogniser.model.words)


def _as_text(hypothesis: Recognition | Transcript) -> str:
    if isinstance(hypothesis, Transcript):
        return str(hypothesis)
    return f"{hypothesis}, confidence {hypothesis.confidence:.2f}"


def _recogniser(args: argparse.Namespace) -> Recogniser:
    """Stored or trained now. It says on the standard error what it was trained on."""
    recogniser, description = _load_recogniser(args) if args.recogniser else _train_recogniser(args)
    if recogniser.training.get("synthetic"):
        fetch = "fetch an4" if recogniser.training.get("sentences") else "fetch fsdd an4"
        description += f". Synthetic voices cannot recognise people: run {how_to_run(fetch)}"
    if corpus := recogniser.training["corpus"]:
        print(printable(f"{recogniser.method.name}, trained on {corpus}: {description}"), file=sys.stderr)
    return recogniser


def run_align(args: argparse.Namespace) -> int:
    read_bytes(args.file)  # A wrong path or an empty text should not wait for the training.
    words_of(args.text)
    lexicon = args.lexicon
    if args.recogniser:
        args.lexicon = None  # Here it is not for training.
    else:
        require_models(get_method(args.method))
        args.corpus = args.corpus or "sentences"
    warnings.simplefilter("ignore", LargeLexiconWarning)
    alignment = _recogniser(args).align(args.file, args.text, lexicon=lexicon)
    if args.textgrid:
        write_file(args.textgrid, alignment.textgrid().encode())

    def row(kind: str, interval: Interval) -> dict[str, Any]:
        return {kind: interval.label, "start": interval.start, "end": interval.end, "score": interval.score}

    if args.json:
        print_json(
            [
                row("word", word) | {"phones": [row("phone", phone) for phone in word.phones]}
                for word in alignment.words
            ]
        )
        return 0
    for word in alignment.words:
        for indent, interval in (("", word), *(("  ", phone) for phone in word.phones if args.phones)):
            score = f"\t{interval.score:z.2f}" if args.scores else ""
            print(printable(f"{indent}{interval.label}\t{interval.start:.2f}\t{interval.end:.2f}{score}"))
    return 0


def run_recognize(args: argparse.Namespace) -> int:
    files = [item.file for item in inputs_from(args.files)]
    recogniser = _recogniser(args)
    corpus = recogniser.training["corpus"]
    rows: list[dict[str, Any]] = []
    for file in files:
        try:
            hypothesis = recogniser.recognize(file, task=args.task)
        except (AudioError, ParameterError, RecogniserError) as error:
            rows.append({"file": file, "error": str(error)})
            print(error, file=sys.stderr)
        else:
            rows.append({"file": file} | _as_fields(hypothesis) | {"corpus": corpus})
            if not args.json:
                print(f"{file}: {_as_text(hypothesis)}")
    if any(row.get("several") for row in rows):
        print("To transcribe several words, add --task connected.", file=sys.stderr)
    if args.json:
        print_json(rows)
    return int(any("error" in row for row in rows))


# The command `evaluate`.


def _methods(args: argparse.Namespace) -> list[Method]:
    chosen = [get_method(name) for name in args.method]
    if not args.normaliser:
        return chosen
    if all(method.has_models for method in chosen):
        raise ParameterError("--normaliser is for the text of an outside recogniser, and none is named.")
    normaliser = imported(args.normaliser) if is_reference(args.normaliser) else args.normaliser
    return [
        replace(
            method, external=replace(method.external, normaliser=None if normaliser == "none" else normaliser)
        )
        if isinstance(method, OutsideMethod)
        else method
        for method in chosen
    ]


@one_run()
def run_evaluate(args: argparse.Namespace) -> int:
    if args.report and (args.report.is_dir() or not args.report.parent.is_dir()):
        raise StorageError(
            f"The report cannot be written to {args.report}. Name a file in a folder that exists."
        )
    settings, chosen = settings_of(args), _methods(args)
    cells = grid(
        chosen,
        settings,
        enhance=args.enhance,
        mix_back=args.mix_back,
        noise=expanded(args.noise or ["white"]),
        snr=args.snr or "clean",
        channel=channels_of(args),
        seed=args.seed,
        line=args.line or "none",
        level_spread=args.level_spread or 0,
    )
    dataset = Dataset.load(
        args.corpus, args.test_corpus, args.split, args.task, args.pattern, chosen, args.add_corpus, args.kind
    )
    work = [(dataset, cell) for cell in cells]
    results = evaluate_cells(work, jobs=args.jobs, scheduler=args.scheduler, quality=args.quality)
    swept = settings_from(args.set)
    if args.json:
        print_json([result.row() for result in results])
    elif args.csv:
        rows = flat_rows(results, swept)
        print(csv_text([rows[0].keys(), *(row.values() for row in rows)]), end="")
    else:
        print(results_text(results, swept))
    if args.report:
        write_file(args.report, report_page(dataset, cells, results, swept).encode(errors="replace"))
    return 0
