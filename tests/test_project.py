"""The project's own files stay in step with each other."""

import ast
import re
import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement
from support import ROOT, encode, talk

import robustlab as rl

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
    allowed = ("core", "caching", "audio.files", "charts", layer)
    for file in (ROOT / "robustlab" / layer).rglob("*.py"):
        imported = re.findall(r"from robustlab\.(\S+)", file.read_text("utf-8"))
        assert [module for module in imported if not module.startswith(allowed)] == [], file


def test_the_manual_names_every_method_and_parameter():
    manual = (ROOT / "docs/methods.md").read_text("utf-8")
    names = {name for method in rl.methods().values() for name in (method.name, *method.parameters)}
    assert {name for name in names if f"`{name}`" not in manual} == set()


def run_page(name):
    scope = {"__name__": "__main__"}
    encode("talk.m4a", talk(16000), 16000, "aac", "ipod")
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
    (tmp_path / "seven.flac").write_bytes((ROOT / "data/voices/7_male-us-4_0.flac").read_bytes())
    assert run_page("python.md")["answer"].word == "7"


@pytest.mark.slow
def test_the_page_on_outside_recognisers_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert len(run_page("your-recogniser.md")["table"]) == 4


def test_the_readmes_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "seven.flac").write_bytes((ROOT / "data/voices/7_male-us-4_0.flac").read_bytes())
    scope = run_page("../README.md")
    assert len(scope["table"]) == 4 and scope["cepstra"].shape[1] == 26


def test_each_term_leads_to_files_that_exist():
    files = re.findall(r"`([\w/]+\.py)`", (ROOT / "docs/terms.md").read_text("utf-8"))
    assert len(files) > 25 and [file for file in files if not (ROOT / "robustlab" / file).exists()] == []


@pytest.mark.parametrize(
    ("term", "file"),
    [
        ("VAD", "audio/vad.py"),
        ("VTLN", "compensation/models/vtln.py"),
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

    (tmp_path / "pyproject.toml").write_text("first")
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
        start.install("")


def test_start_installs_once_and_again_after_a_failure_or_a_change(start, tmp_path, monkeypatch):
    installs, outcomes = [], [1, 0, 0, 0]

    def call(command, **options):
        if "--prefer-binary" not in command:
            return 0
        installs.append(command[-1])
        return outcomes.pop(0)

    monkeypatch.setattr(subprocess, "call", call)
    with pytest.raises(SystemExit, match="That failed"):
        start.install("")
    for extras in ("", "", "[test]", "", "[test]"):
        start.install(extras)
    (tmp_path / "pyproject.toml").write_text("second")
    start.install("")
    assert installs == [str(tmp_path), str(tmp_path), f"{tmp_path}[test]", str(tmp_path)]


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
