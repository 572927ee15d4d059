"""The command `evaluate`."""

import argparse
from dataclasses import replace

from robustlab.caching.keys import one_run
from robustlab.cli.flags import channels_of, print_json, settings_from, settings_of
from robustlab.cli.inputs import expanded
from robustlab.core.errors import ParameterError, StorageError
from robustlab.core.file_formats import write_file
from robustlab.core.references import imported, is_reference
from robustlab.core.text import csv_text
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.sweeps import evaluate_cells, grid
from robustlab.experiments.tables import flat_rows, results_text
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.external import OutsideMethod
from robustlab.recognition.method import Method
from robustlab.reports.page import report_page


def _methods(args: argparse.Namespace) -> list[Method]:
    chosen = [get_method(name) for name in args.method]
    if not args.normaliser:
        return chosen
    if not any(isinstance(method, OutsideMethod) for method in chosen):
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
