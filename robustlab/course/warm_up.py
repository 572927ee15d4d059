"""Do once, after installing, what would otherwise stall the first lesson."""

import sys

from tqdm import tqdm

from robustlab import evaluate, plots
from robustlab.core.errors import RobustlabError
from robustlab.corpora.loading import BUILT_IN


def _compile_decoders() -> None:
    for task in ("isolated", "connected"):
        evaluate("vts-em", corpus=BUILT_IN, task=task)
    for method in ("mc-snsc", "missing-data"):
        evaluate(method, corpus=BUILT_IN)


def main() -> None:
    tasks = {
        "Compiling the decoders": _compile_decoders,
        "Training the first lesson's models": lambda: plots.accuracy_curves(["mfcc", "vts"], snr=0),
    }
    with tqdm(tasks.items(), unit="step") as bar:
        for description, task in bar:
            bar.set_description(description)
            try:
                task()
            except RobustlabError as error:  # A mistyped corpus is no reason to call the install a failure.
                print(error, file=sys.stderr)


if __name__ == "__main__":
    main()
