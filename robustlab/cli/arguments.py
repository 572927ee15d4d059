"""The commands and their flags."""

import argparse
from pathlib import Path
from typing import Any

from robustlab.audio.channels import CHANNELS, LINES
from robustlab.audio.noises import NOISES
from robustlab.audio.rooms import Room
from robustlab.cli.commands import (
    run_align,
    run_assignments,
    run_evaluate,
    run_export,
    run_fetch,
    run_lab,
    run_methods,
    run_recognize,
    run_reproduce,
)
from robustlab.cli.features import WRITERS, run_features
from robustlab.cli.inspection import run_inspect
from robustlab.core.version import __version__
from robustlab.corpora.connected_words import TASKS
from robustlab.corpora.sentences import KINDS
from robustlab.corpora.splits import SPLITS
from robustlab.papers.published import PAPERS
from robustlab.toolbox.enhancement import ENHANCERS

_FILES = "recordings, a wildcard, a folder, or a list such as wav.scp"
_OUTSIDE = "or an outside recogniser, as hf:MODEL or MODULE:FUNCTION"
_CORPUS = "a folder, a manifest, 'builtin' or 'an4'"
_JSON = "print JSON"
_PARAMETERS = "the method's parameters, which the command `methods` lists"


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="robustlab", description="A laboratory for noise-robust speech recognition."
    )
    parser.add_argument("--version", action="version", version=f"robustlab {__version__}")
    parser.set_defaults(run=run_lab, folder=None)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")

    def add_reading_flags(sub: argparse.ArgumentParser) -> None:
        sub.add_argument(
            "--pattern", metavar="TEMPLATE", help='what its paths mean, as in "{speaker}/*_{word}"'
        )
        sub.add_argument(
            "--kind", choices=KINDS, help="words and phrases are learnt whole, and sentences word by word"
        )

    def command(run: Any, purpose: str, *, corpus: bool = False) -> argparse.ArgumentParser:
        sub = commands.add_parser(run.__name__.removeprefix("run_"), help=purpose, description=purpose)
        sub.set_defaults(run=run)
        if corpus:
            sub.add_argument("--corpus", metavar="PATH", help=_CORPUS)
            add_reading_flags(sub)
        return sub

    def add_method_flags(sub: argparse.ArgumentParser, room_nargs: str | int) -> None:
        sub.add_argument(
            "--add-corpus",
            action="append",
            metavar="PATH",
            help="adds its speakers to the words of --corpus; may be repeated, or 'none'",
        )
        sub.add_argument("--lexicon", metavar="FILE", help="a word and its phones on each line")
        sub.add_argument(
            "--channel",
            default="none",
            metavar="NAME|FILE",
            help=", ".join(CHANNELS) + ", or an impulse response",
        )
        for name, declared in Room().parameters.items():
            purpose = f"{declared.help} in --channel room (default: {declared.default:g})"
            sub.add_argument(f"--{name}", nargs=room_nargs, metavar=declared.unit.upper(), help=purpose)
        sub.add_argument(
            "--set", nargs="+", action="extend", default=[], metavar="KEY=V[,V...]", help=_PARAMETERS
        )

    def add_task_flag(sub: argparse.ArgumentParser) -> None:
        purpose = "isolated words, or connected strings; sentences are always connected"
        sub.add_argument("--task", choices=TASKS, default="isolated", help=purpose)

    def add_recogniser_flags(sub: argparse.ArgumentParser, method: str) -> None:
        source = sub.add_mutually_exclusive_group()
        source.add_argument("--method", default=method, metavar="NAME", help=f"train this one; {_OUTSIDE}")
        source.add_argument("--recogniser", metavar="FILE", help="use a stored one")
        sub.add_argument(
            "--noise",
            default="white",
            metavar="NAME|FILE",
            help="for matched or multi-condition training, or stereo data",
        )
        sub.add_argument("--snr", default="clean", metavar="clean|DB", help="likewise, as is --channel")
        add_method_flags(sub, room_nargs=1)
        sub.add_argument("--json", action="store_true", help=_JSON)

    sub = command(run_lab, "open the lessons (the default); arguments after -- go to JupyterLab")
    sub.add_argument("folder", nargs="?", type=Path, help="your working copy (default: ~/robustlab-lessons)")
    command(run_export, "run the lessons and write them as a static book").add_argument("folder", type=Path)
    sub = command(run_assignments, "write the graded assignments as an nbgrader course")
    sub.add_argument("folder", type=Path)
    sub = command(run_fetch, "download FSDD or AN4")
    sub.add_argument(
        "corpora", nargs="*", default=["fsdd"], metavar="fsdd|an4", help="words or sentences (default: fsdd)"
    )
    sub = command(run_methods, "list the methods and their parameters")
    sub.add_argument("--corpus", metavar="PATH", help="show the values that they take on this corpus")
    add_reading_flags(sub)
    sub.add_argument("--json", action="store_true", help=_JSON)

    sub = command(run_inspect, "show what is understood of a corpus, and what is ignored")
    sub.add_argument("corpus", metavar="CORPUS", help=_CORPUS)
    add_reading_flags(sub)
    sub.add_argument("--json", action="store_true", help=_JSON)

    purpose = "measure the accuracy and the word or character error rate (WER, CER), for every combination"
    sub = command(run_evaluate, purpose, corpus=True)
    sub.add_argument(
        "--method",
        nargs="+",
        action="extend",
        required=True,
        metavar="NAME",
        help=f"see the command `methods`; {_OUTSIDE}",
    )
    sub.add_argument("--test-corpus", metavar="PATH", help="train on all of --corpus, test on all of this")
    sub.add_argument(
        "--split",
        choices=SPLITS,
        default="official",
        help="the training and test sets; speakers and speaker-folds test on unseen speakers",
    )
    sub.add_argument("--noise", nargs="+", action="extend", metavar="NAME|FILE", help=", ".join(NOISES))
    sub.add_argument(
        "--snr", nargs="+", action="extend", metavar="clean|DB", help="signal-to-noise ratio (SNR)"
    )
    sub.add_argument(
        "--line", nargs="+", action="extend", choices=LINES, help="filters speech and noise, in training too"
    )
    sub.add_argument(
        "--level-spread",
        nargs="+",
        action="extend",
        metavar="DB",
        help="the standard deviation of a random gain on each utterance",
    )
    add_task_flag(sub)
    add_method_flags(sub, room_nargs="+")
    sub.add_argument(
        "--enhance",
        nargs="+",
        action="extend",
        metavar="NAME",
        help=f"enhance the test audio first: none, {', '.join(ENHANCERS)}, or MODULE:FUNCTION",
    )
    sub.add_argument(
        "--mix-back", nargs="+", action="extend", metavar="FRACTION", help="of the noisy signal, from 0 to 1"
    )
    sub.add_argument("--quality", action="store_true", help="also measure SI-SDR and STOI")
    sub.add_argument(
        "--normaliser",
        metavar="NAME",
        help="of an outside recogniser's text: english, none, or MODULE:FUNCTION",
    )
    sub.add_argument("--report", type=Path, metavar="FILE.html", help="also write a page of plots and sounds")
    sub.add_argument("--seed", type=int, default=0, metavar="N", help="chooses the random noise")
    sub.add_argument("--jobs", type=int, metavar="N", help="local processes")
    sub.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler to run on")
    output = sub.add_mutually_exclusive_group()
    output.add_argument("--json", action="store_true", help=_JSON)
    output.add_argument("--csv", action="store_true", help="print CSV")

    sub = command(
        run_reproduce, "each paper's tables under its own conditions, and its claims judged", corpus=True
    )
    sub.add_argument("--paper", nargs="+", action="extend", choices=PAPERS, help="only these")
    sub.add_argument("--jobs", type=int, metavar="N", help="local processes")
    sub.add_argument("--json", action="store_true", help=_JSON)

    sub = command(run_recognize, "say which word, or which words, each recording holds", corpus=True)
    sub.add_argument("files", nargs="+", metavar="FILE", help=_FILES)
    add_task_flag(sub)
    add_recogniser_flags(sub, "robust")

    sub = command(run_align, "find when each word and phone of a transcript is said", corpus=True)
    sub.add_argument("file", metavar="FILE", help="a recording of up to a minute")
    sub.add_argument("--text", required=True, help="what it says; case and punctuation do not matter")
    sub.add_argument("--phones", action="store_true", help="print each word's phones under it")
    sub.add_argument("--scores", action="store_true", help="add a column that says how well each word fits")
    sub.add_argument("--textgrid", type=Path, metavar="FILE", help="also write a TextGrid for Praat")
    add_recogniser_flags(sub, "vts-em")

    sub = command(run_features, "write the features of whole recordings, at their own rate")
    sub.add_argument("files", nargs="+", metavar="FILE", help=_FILES)
    source = sub.add_mutually_exclusive_group()
    source.add_argument("--method", default="mfcc", metavar="NAME", help="whose front end to run")
    source.add_argument(
        "--recogniser", metavar="FILE", help="a stored one, for the features that it corrects"
    )
    sub.add_argument("--out", type=Path, required=True, metavar="FOLDER", help="where to write them")
    sub.add_argument("--format", choices=WRITERS, default="npy", help="NumPy, HTK, or Kaldi's ark and scp")
    sub.add_argument("--rate", type=int, metavar="HZ", help="resample to this first")
    sub.add_argument("--set", nargs="+", action="extend", default=[], metavar="KEY=V", help=_PARAMETERS)
    return parser
