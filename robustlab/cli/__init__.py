"""The `robustlab` command."""

import argparse
import io
import sys
import warnings
from collections.abc import Sequence

from robustlab.cli.arguments import make_parser
from robustlab.core.errors import RobustlabError


def _print_warning(message: Warning | str, *details: object, **options: object) -> None:
    print(f"warning: {message}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    jupyter_args: list[str] = []
    if "--" in arguments and arguments[0] in ("lab", "--"):
        separator = arguments.index("--")
        arguments, jupyter_args = arguments[:separator], arguments[separator + 1 :]
    if isinstance(sys.stdout, io.TextIOWrapper):  # A Windows pipe would otherwise choke on † and γ.
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    args = make_parser().parse_args(arguments, argparse.Namespace(jupyter_args=jupyter_args))
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _print_warning
            return int(args.run(args))
    except RobustlabError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Interrupted. Run the same command to go on from here.", file=sys.stderr)
        return 130
    except BrokenPipeError:
        return 141
