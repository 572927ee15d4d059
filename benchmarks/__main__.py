"""Print the manual's measurements. `NAME --help` lists a benchmark's parts, data and options."""

import argparse
import ast
import sys

from benchmarks.harness import DATA, FILES, Missing, Run, inputs, parts_of


def parser_for(name):
    """Its options are the parameters of its parts."""
    parts = parts_of(name)
    listed = [f"  {key}: --{' --'.join(inputs(part))}" for key, part in parts.items()]
    parser = argparse.ArgumentParser(
        f"python -m benchmarks {name}",
        description="\n".join([docstring(name), "\nparts, and what they take:", *listed]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help="by default all")
    parser.add_argument("--tiny", action="store_true", help="only check that it runs, on very little work")
    options = {option: default for part in parts.values() for option, default in inputs(part).items()}
    for option, default in options.items():
        if option in DATA:
            parser.add_argument(f"--{option}", metavar="PATH", help=DATA[option])
        elif isinstance(default, tuple):
            parser.add_argument(f"--{option}", nargs="+", help=f"by default {' '.join(default)}")
        else:
            parser.add_argument(f"--{option}", type=type(default), help=f"by default {default}")
    return parser


def docstring(name):
    """Read without an import, so that the list needs none of the benchmarks' packages."""
    return ast.get_docstring(ast.parse(FILES[name].read_text("utf-8")))


def main(arguments):
    listed = [f"  {name:11}{docstring(name).splitlines()[0]}" for name in FILES]
    parser = argparse.ArgumentParser(
        "python -m benchmarks",
        usage="%(prog)s NAME [PART ...] [--tiny] " + " ".join(f"[--{name} PATH]" for name in DATA),
        description="\n".join([__doc__, "", *listed]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("name", choices=FILES, metavar="NAME", help="one of the benchmarks above")
    name = parser.parse_args(arguments[:1]).name
    try:
        parts, parser = parts_of(name), parser_for(name)
        given = vars(parser.parse_intermixed_args(arguments[1:]))
        chosen = given.pop("parts") or parts
        if unknown := set(chosen) - set(parts):
            parser.error(f"there is no part {min(unknown)!r}. The parts are {', '.join(parts)}.")
        with Run(**given) as run:
            # Whatever is missing is reported now, and not after the first part's minutes.
            for measure in [run.prepared(parts[key]) for key in chosen]:
                measure()
    except Missing as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main(sys.argv[1:])
