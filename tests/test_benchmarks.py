"""Every part of every benchmark runs at the tiny size. Its figures are checked for their form alone."""

import os
import re
import subprocess
import sys
from collections import defaultdict

import pytest
from support import ROOT, downloaded, unavailable

from benchmarks.__main__ import main, parser_for
from benchmarks.harness import FILES, Missing, Run, parts_of
from benchmarks.outside import RECOGNISERS

OUTSIDE_RECOGNISERS = "pocketsphinx", "transformers"
"""CI has these only in the environment of .ci/check_lowest.py."""
WITHOUT_A_TABLE = {"conditions", "contests", "strangers own_voice", "strangers first_answer"}
"""The benchmarks and parts that print their figures in sentences."""


def cases(outside):
    """Parts that need the same package are one test, since they may share a server that is slow to start."""
    groups = defaultdict(list)
    for name in FILES:
        for part in parts_of(name).values():
            groups[name, getattr(part, "package", None)].append(part)
    return [
        pytest.param(name, package, parts, id="-".join(filter(None, [name, package])))
        for (name, package), parts in groups.items()
        if (package in OUTSIDE_RECOGNISERS) == outside
    ]


def tables_in(text):
    """Each as rows of cells."""
    blocks = re.findall(r"(?:^\|.*\n)+", text, re.MULTILINE)
    return [[re.split(r"(?<!\\)\|", line)[1:-1] for line in block.splitlines()] for block in blocks]


def assert_well_formed(text, *, has_table):
    assert re.search(r"\d", text) and not re.search(r"\b(nan|inf|None)\b", text), text
    assert bool(tables_in(text)) == has_table, text
    for heading, rule, *rows in tables_in(text):
        assert rows and all(re.fullmatch(r" -{3,} ", cell) for cell in rule), text
        assert {len(row) for row in (rule, *rows)} == {len(heading)}, text
        assert all(re.search(r"\d", "".join(row[1:])) for row in rows), text


def times_of_change():
    """Of the files that a benchmark might write by mistake."""
    files = [*ROOT.glob("robustlab/papers/*.toml"), *ROOT.glob("benchmarks/*.*")]
    return {file: file.stat().st_mtime_ns for file in files}


@pytest.fixture
def check(fsdd_path, an4, beside_fsdd, capsys):
    others = {"noise": "noise", "ukrainian": "ukrainian.csv", "strangers": "english-strangers"}
    data = {"fsdd": fsdd_path, "an4": an4.location} | {key: beside_fsdd(name) for key, name in others.items()}

    def run_parts(name, package, parts):
        if package:
            pytest.importorskip(package)
        before = times_of_change(), os.environ["ROBUSTLAB_CACHE"]
        with Run(tiny=True, **data) as run:
            for part in parts:
                try:
                    run.prepared(part)()
                except Missing as error:  # A clone may be shallow even in CI.
                    (pytest.skip if name == "release" else unavailable)(str(error))
                has_table = WITHOUT_A_TABLE.isdisjoint([name, f"{name} {part.__name__}"])
                assert_well_formed(capsys.readouterr().out, has_table=has_table)
        assert (times_of_change(), os.environ["ROBUSTLAB_CACHE"]) == before

    return run_parts


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*adds nothing to")  # So few sentences do not have every digit.
@pytest.mark.parametrize(("name", "package", "parts"), cases(outside=False))
def test_a_benchmark_runs(name, package, parts, check):
    check(name, package, parts)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "package", "parts"), cases(outside=True))
def test_a_benchmark_of_an_outside_recogniser_runs(name, package, parts, check):
    if package == "transformers":
        downloaded(RECOGNISERS["wav2vec 2.0"].removeprefix("hf:"))
    check(name, package, parts)


@pytest.mark.slow
def test_the_command_runs_only_the_part_that_is_named_with_its_options(an4, capsys):
    main(["sentences", "--an4", an4.location, "--tiny", "alignment", "--method", "mfcc", "cmn"])
    ((_, _, row),) = tables_in(capsys.readouterr().out)
    assert row[0].strip() == "`mfcc`"


def test_the_help_lists_every_benchmark():
    command = [sys.executable, "-m", "benchmarks", "--help"]
    text = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert len(FILES) > 10 and re.findall(r"^  ([a-z]+) +[A-Z]", text, re.MULTILINE) == list(FILES)


@pytest.mark.parametrize(
    ("command", "advice"),
    [
        ("speed", "python start.py fetch fsdd"),
        ("sentences accuracy --an4 nowhere", "not at .*nowhere.*python start.py fetch an4"),
        ("accuracy --fsdd .", "Add --noise"),
        ("accuracy --fsdd . --noise .", "not at .*Give --noise"),
        ("strangers --fsdd . --an4 . --ukrainian . --strangers .", "Give --strangers"),
        ("release --fsdd . --commit 0000000", "lacks the commit 0000000"),
    ],
)
def test_what_is_missing_is_named_with_its_remedy(command, advice, empty_cache, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit, match=advice):
        main(command.split())


def test_the_manuals_commands_name_real_benchmarks_parts_and_options():
    manual = " ".join(page.read_text("utf-8") for page in ROOT.glob("docs/*.md"))
    commands = [found.split() for found in re.findall(r"python -m benchmarks\s+([a-z][^`#]*)", manual)]
    assert {name for name, *_ in commands} == set(FILES)
    for name, *arguments in commands:
        given = parser_for(name).parse_intermixed_args([word for word in arguments if word != "--help"])
        assert set(given.parts) <= set(parts_of(name))
