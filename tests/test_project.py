"""The project's own files stay in step with each other."""

import ast
import re
import shlex
import subprocess
import sys
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement
from support import ROOT, robustlab

import robustlab as rl
from robustlab.cli import make_parser
from robustlab.course.launcher import pages

LAYERS = [
    "core",
    "simd",
    "caching",
    "audio",
    "corpora",
    "features",
    "hmm",
    "neural",
    "compensation",
    "recognition",
    "toolbox",
    "experiments",
    "papers",
    "charts",
    "plots",
    "reports",
    "widgets",
    "panels",
    "course",
    "cli",
]
CONDA_NAMES = {"matplotlib-base": "matplotlib", "pysoundfile": "soundfile", "soxr-python": "soxr"}


def test_environment_yml_lists_what_pyproject_does():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    wanted = {r.name: r.specifier for r in map(Requirement, project["dependencies"])}
    python, *listed = re.findall(
        r"^ +- (\w\S*[<>=]\S+)", (ROOT / "environment.yml").read_text(), re.MULTILINE
    )
    assert python == "python=" + project["requires-python"].removeprefix(">=")
    assert {CONDA_NAMES.get(r.name, r.name): r.specifier for r in map(Requirement, listed)} == wanted


@pytest.mark.parametrize("layer", LAYERS)
def test_a_folder_imports_only_from_those_before_it(layer):
    for file in (ROOT / "robustlab" / layer).rglob("*.py"):
        modules = [
            node.module
            for node in ast.walk(ast.parse(file.read_text("utf-8")))
            if isinstance(node, ast.ImportFrom)
        ]
        used = {module.split(".")[1] for module in modules if module.startswith("robustlab.")}
        assert used <= set(LAYERS[: LAYERS.index(layer) + 1]), file


@pytest.mark.parametrize("layer", ["neural", "charts", "widgets"])
def test_general_machinery_knows_nothing_of_speech(layer):
    allowed = ("core", "caching", "audio.formats", "audio.reading", "charts", layer)
    for file in (ROOT / "robustlab" / layer).rglob("*.py"):
        imported = re.findall(r"from robustlab\.(\S+)", file.read_text("utf-8"))
        assert [module for module in imported if not module.startswith(allowed)] == [], file


def test_the_manual_names_every_method_and_parameter():
    manual = (ROOT / "docs/methods.md").read_text("utf-8")
    names = {name for method in rl.methods().values() for name in (method.name, *method.parameters)}
    assert {name for name in names if f"`{name}`" not in manual} == set()


def run_page(name):
    """Its Python examples, in the current folder, which the caller has made empty."""
    scope = {"__name__": "__main__"}
    for block in re.findall(r"```python\n(.*?)```", (ROOT / "docs" / name).read_text("utf-8"), re.DOTALL):
        exec(block, scope)
    return scope


def test_the_toolboxs_manual_runs_and_names_every_function(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scope = run_page("toolbox.md")
    assert scope["peaks"].shape == (len(scope["times"]), len(scope["hertz"]))
    assert all(f"| `{name}(" in (ROOT / "docs/toolbox.md").read_text("utf-8") for name in rl.toolbox.__all__)


@pytest.mark.slow
def test_the_python_manual_runs(tmp_path, monkeypatch, registry):
    pytest.importorskip("hmmlearn")
    monkeypatch.chdir(tmp_path)
    assert run_page("python.md")["answer"].word == "7"


@pytest.mark.slow
def test_the_page_on_adaptation_runs_and_its_own_mllr_helps(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ROBUSTLAB_SENTENCES", "builtin-sentences")
    scope = run_page("adaptation.md")
    assert scope["after"].wer < 0.9 * scope["before"].wer
    assert scope["principal"].accuracy > 85


def test_the_page_on_data_runs():
    assert run_page("data.md")["corpus"].kind == "sentences"


@pytest.mark.slow
def test_the_page_on_outside_recognisers_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert len(run_page("your-recogniser.md")["table"]) == 4


def test_the_readmes_examples_run_in_an_empty_folder(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    scope = run_page("../README.md")
    assert len(scope["table"]) == 4
    assert scope["cepstra"].shape[1] == 26
    assert re.search(r"^0( \(not sure\))?$", capsys.readouterr().out, re.MULTILINE)


def test_the_readme_links_to_the_tour_and_every_lesson_and_its_links_lead_somewhere():
    targets = set(re.findall(r"\]\(([^#)]+)", (ROOT / "README.md").read_text("utf-8")))
    assert {f"notebooks/{page.name}" for page in pages()} - targets <= {"notebooks/glossary.ipynb"}
    assert [target for target in targets if not (ROOT / target).exists()] == []


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name
)
def test_a_pages_commands_need_nothing_but_start_py(page):
    """The programs of .venv are not on the PATH until the page has said to activate it."""
    blocks = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)
    commands = "".join(text for language, text in blocks if not language).replace("\\\n", "")
    before_activating = commands.partition("source .venv/bin/activate")[0]
    unreachable = r"^(?:robustlab|pip|nbgrader|dask|jupyter|voila|python (?!start\.py)).*"
    assert re.findall(unreachable, before_activating, re.MULTILINE) == []
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["optional-dependencies"]
    for line in re.findall(r"^python start\.py(.*)", commands, re.MULTILINE):
        arguments = shlex.split(line, comments=True)
        if arguments[:1] == ["install"]:
            assert set(arguments[1:]) <= set(extras)
        elif arguments[:1] != ["test"]:
            make_parser().parse_args(arguments)


def test_the_command_the_package_and_the_citation_give_one_version():
    assert robustlab("--version").stdout == f"robustlab {rl.__version__}\n"
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"] == rl.__version__


def test_each_term_leads_to_files_that_exist():
    files = re.findall(r"`([\w/]+\.py)`", (ROOT / "docs/terms.md").read_text("utf-8"))
    assert len(files) > 25 and [file for file in files if not (ROOT / "robustlab" / file).exists()] == []


@pytest.mark.parametrize(
    ("term", "file"),
    [
        ("VAD", "audio/vad.py"),
        ("VTLN", "compensation/models/vtln.py"),
        ("MLLR", "compensation/models/mllr.py"),
        ("speaker-adaptive training", "compensation/features/fmllr.py"),
        ("data augmentation", "audio/augmentation.py"),
        ("WER", "experiments/error_rates.py"),
        ("STFT", "features/spectra.py"),
        ("emission", "hmm/emissions.py"),
        ("forced alignment", "hmm/decoding.py"),
        ("epoch", "compensation/models/hybrid.py"),
    ],
)
def test_a_search_for_a_standard_term_finds_its_code(term, file):
    assert re.search(rf"\b{term}", (ROOT / "robustlab" / file).read_text("utf-8"), re.IGNORECASE)


@pytest.fixture
def start(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    import start

    (tmp_path / "pyproject.toml").write_text("[project.optional-dependencies]\nhf = []\ngrading = []")
    for name, path in (
        ("ROOT", tmp_path),
        ("ENVIRONMENT", tmp_path),
        ("PYTHON", tmp_path / "pyproject.toml"),
    ):
        monkeypatch.setattr(start, name, path)
    yield start
    del sys.modules["start"]


@pytest.mark.parametrize(
    ("system", "failing", "advice"),
    [
        ("linux-x86_64", "install", "Check the internet"),
        ("linux-x86_64", "--prefer-binary", "See the message above"),
        ("macosx-10.15-x86_64", "--editable", "on macosx-10.15-x86_64. Install Python 3.13"),
        ("win-arm64", "--editable", r"installer \(64-bit\). of Python 3.13"),
    ],
)
def test_start_names_why_pip_failed(system, failing, advice, start, monkeypatch):
    monkeypatch.setattr(subprocess, "call", lambda command, **options: failing in command)
    monkeypatch.setattr("sysconfig.get_platform", lambda: system)
    with pytest.raises(SystemExit, match=advice):
        start.install(set())


def test_start_installs_once_and_again_after_a_failure_or_a_change(start, tmp_path, monkeypatch):
    installs, outcomes = [], [1, 0, 0, 0]

    def call(command, **options):
        if "--prefer-binary" not in command:
            return 0
        installs.append(command[-1])
        return outcomes.pop(0)

    monkeypatch.setattr(subprocess, "call", call)
    with pytest.raises(SystemExit, match="That failed"):
        start.install(set())
    for extras in ((), (), ["test"], (), ["test"]):
        start.install(set(extras))
    (tmp_path / "pyproject.toml").write_text("second")
    start.install(set())
    assert installs == [str(tmp_path), str(tmp_path), f"{tmp_path}[test]", str(tmp_path)]


def test_start_installs_extras_into_its_own_environment_and_remembers_them(start, tmp_path, monkeypatch):
    commands = []
    monkeypatch.setattr(subprocess, "call", lambda command, **options: commands.append(command))
    for names in (["hf"], ["grading"], ["hf", "grading"], []):
        assert start.main(["install", *names]) == 0
    installs = [(command[0], command[-1]) for command in commands if "--editable" in command]
    assert installs == [(str(start.PYTHON), f"{tmp_path}{extras}") for extras in ("[hf]", "[grading,hf]")]
    with pytest.raises(SystemExit, match=r"no extra called 'whisper'\. The extras are hf, grading"):
        start.main(["install", "whisper"])


def test_the_slow_modules_load_when_they_are_first_used():
    code = "import sys, robustlab as rl; assert 'robustlab.plots' not in sys.modules; rl.plots.voice"
    subprocess.run([sys.executable, "-c", code], check=True)
    assert not hasattr(rl, "plot")


@pytest.mark.parametrize(
    ("mistake", "advice"),
    [
        (lambda: rl.get_method("MFCC"), "Did you mean 'mfcc'"),
        (lambda: rl.evaluate("mfcc", snr=[0, 5]), "use sweep"),
        (lambda: rl.tune("mfcc", states=[1, 2], split="speakers"), "takes no split"),
        (lambda: rl.panels.peak_debugger(rl.maths.find_peaks), "as detector="),
    ],
)
def test_a_newcomers_mistake_gets_its_remedy(mistake, advice):
    with pytest.raises(rl.RobustlabError, match=advice):
        mistake()
