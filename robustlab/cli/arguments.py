"""The commands and their flags."""

import argparse
from pathlib import Path
from typing import Any

from robustlab.audio.channels import CHANNELS, LINES
from robustlab.audio.noises import NOISES
from robustlab.audio.rooms import Room
from robustlab.cli.commands import (
    run_assignments,
    run_evaluate,
    run_export,
    run_fetch,
    run_lab,
    run_methods,
    run_recognize,
    run_reproduce,
)
from robustlab.cli.features import run_features
from robustlab.corpora.connected_words import TASKS
from robustlab.corpora.splits import SPLITS
from robustlab.papers.published import PAPERS
from robustlab.toolbox.feature_files import WRITERS

_FILES = "recordings, a wildcard, a folder, or a list such as wav.scp"


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="robustlab", description="A laboratory for noise-robust speech recognition."
    )
    parser.set_defaults(run=run_lab, folder=None)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")

    def command(run: Any, purpose: str, *, corpus: bool = False) -> argparse.ArgumentParser:
        sub = commands.add_parser(run.__name__.removeprefix("run_"), help=purpose, description=purpose)
        sub.set_defaults(run=run)
        if corpus:
            sub.add_argument("--corpus", metavar="PATH", help="a folder, a manifest or 'builtin'")
            sub.add_argument(
                "--pattern", metavar="TEMPLATE", help='what its paths mean, as in "{speaker}/*_{word}"'
            )
        return sub

    def tunable(sub: argparse.ArgumentParser, rooms: str | int) -> None:
        sub.add_argument("--task", choices=TASKS, default="isolated", help="one word, or a string of them")
        sub.add_argument(
            "--channel",
            default="none",
            metavar="NAME|FILE",
            help=", ".join(CHANNELS) + ", or an impulse response",
        )
        for name, declared in Room().parameters.items():
            purpose = f"{declared.help} in --channel room (default: {declared.default:g})"
            sub.add_argument(f"--{name}", nargs=rooms, metavar=declared.unit.upper(), help=purpose)
        sub.add_argument(
            "--set", nargs="+", action="extend", default=[], metavar="KEY=V[,V...]", help="parameters"
        )

    sub = command(run_lab, "open the lessons (the default); arguments after -- go to JupyterLab")
    sub.add_argument("folder", nargs="?", type=Path, help="your working copy (default: ~/robustlab-lessons)")
    command(run_export, "run the lessons and write them as a static book").add_argument("folder", type=Path)
    sub = command(run_assignments, "write the graded assignments as an nbgrader course")
    sub.add_argument("folder", type=Path)
    command(run_fetch, "download FSDD; the only command that uses the internet")
    command(run_methods, "list the methods and their parameters").add_argument("--json", action="store_true")

    sub = command(run_evaluate, "measure accuracy, for every combination of the values given", corpus=True)
    sub.add_argument("--method", nargs="+", action="extend", required=True, metavar="NAME")
    sub.add_argument("--test-corpus", metavar="PATH", help="train on all of --corpus, test on all of this")
    sub.add_argument("--split", choices=SPLITS, default="official")
    sub.add_argument("--noise", nargs="+", action="extend", metavar="NAME|FILE", help=", ".join(NOISES))
    sub.add_argument("--snr", nargs="+", action="extend", metavar="clean|DB")
    sub.add_argument(
        "--line", nargs="+", action="extend", choices=LINES, help="filters speech and noise, in training too"
    )
    sub.add_argument(
        "--level-spread", nargs="+", action="extend", metavar="DB", help="a random gain for each utterance"
    )
    tunable(sub, rooms="+")
    sub.add_argument("--seed", type=int, default=0, metavar="N")
    sub.add_argument("--jobs", type=int, metavar="N", help="local processes")
    sub.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler to run on")
    output = sub.add_mutually_exclusive_group()
    output.add_argument("--json", action="store_true")
    output.add_argument("--csv", action="store_true")

    sub = command(
        run_reproduce, "each paper's tables under its own conditions, and its claims judged", corpus=True
    )
    sub.add_argument("--paper", nargs="+", action="extend", choices=PAPERS, help="only these")
    sub.add_argument("--jobs", type=int, metavar="N", help="local processes")
    sub.add_argument("--json", action="store_true")

    sub = command(run_recognize, "say which word, or which words, each recording holds", corpus=True)
    sub.add_argument("files", nargs="+", metavar="FILE", help=_FILES)
    source = sub.add_mutually_exclusive_group()
    source.add_argument("--method", default="robust", metavar="NAME", help="train this one")
    source.add_argument("--recogniser", metavar="FILE", help="use a stored one")
    sub.add_argument("--noise", default="white", metavar="NAME|FILE", help="for methods that train in noise")
    sub.add_argument("--snr", default="clean", metavar="clean|DB", help="likewise, as is --channel")
    tunable(sub, rooms=1)
    sub.add_argument("--json", action="store_true")

    sub = command(run_features, "write the features of whole recordings, at their own rate")
    sub.add_argument("files", nargs="+", metavar="FILE", help=_FILES)
    source = sub.add_mutually_exclusive_group()
    source.add_argument("--method", default="mfcc", metavar="NAME")
    source.add_argument(
        "--recogniser", metavar="FILE", help="a stored one, for the features that it corrects"
    )
    sub.add_argument("--out", type=Path, required=True, metavar="FOLDER")
    sub.add_argument("--format", choices=WRITERS, default="npy")
    sub.add_argument("--rate", type=int, metavar="HZ", help="resample to this first")
    sub.add_argument("--set", nargs="+", action="extend", default=[], metavar="KEY=V", help="parameters")
    return parser
