"""What the docstrings' examples need too. The other fixtures are in tests/conftest.py."""

import os

import pytest

# The workers fill every core, so an idle thread of BLAS or OpenMP must sleep, and not spin.
os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
os.environ.setdefault("OMP_WAIT_POLICY", "passive")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """The tests neither read nor touch the user's cache, and their default corpus is the built-in one."""
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ROBUSTLAB_CACHE", str(shared / "cache"))
        patch.delenv("ROBUSTLAB_CORPUS", raising=False)
        patch.delenv("ROBUSTLAB_SENTENCES", raising=False)
        yield
