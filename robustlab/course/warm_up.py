"""Do once, after installing, what would otherwise stall the tour and the first lesson."""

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


def _train_for_the_tour() -> None:
    plots.normalised_spectra(show="accuracy", conditions="reproduction")
    plots.accuracy_curves(["vts", "mc-snsc"], snr=5)
    plots.sensitivity(snr=10, up="gamma")


def main() -> None:
    tasks = {
        "Compiling the decoders": _compile_decoders,
        "Training the tour's models": _train_for_the_tour,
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
