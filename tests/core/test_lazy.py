import subprocess
import sys


def test_importing_robustlab_loads_no_slow_library():
    code = "import sys, robustlab; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"numba", "pandas", "scipy"} & set(loaded.split())
