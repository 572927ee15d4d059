"""Run the panels' JavaScript in Node."""

import json
import shutil
import subprocess

from support import ROOT, unavailable

SCRIPTS = ROOT / "tests/javascript"


def node(*arguments, given=None):
    if not shutil.which("node"):
        unavailable("No node was found on the PATH")
    done = subprocess.run(
        ["node", *map(str, arguments)], input=json.dumps(given), capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
