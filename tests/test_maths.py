"""`robustlab.maths` takes what NumPy takes."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

from robustlab import maths

BANDS = [[1, 1, 200, 1, 1, 1], [2, 250, 1, 1, 3, 1]]
DCT = [[1, 0], [0, 1]]


def calls(form):
    """A call of each function, with every array given as `form` makes it."""
    bands, dct, row = form(BANDS), form(DCT), form([3, 1])
    speech, noise = maths.Gaussians(row, form([2, 1])), maths.Gaussians(form([1, 2]), form([1, 1]))
    return {
        "bounded_marginal": (row, form([1, 0]), speech),
        "cdcn_correction": (row, form([1, 2]), form([0, 1]), dct),
        "compose_shares": (speech, noise, form([1])),
        "compression_root": (row, 0.7, 0, 1),
        "dpmc": (speech, noise, dct),
        "find_peaks": (form(BANDS[0]), 3),
        "mc_snsc": (speech, row, dct, maths.Compression()),
        "mismatch": (row, form([1, 2])),
        "multi_normalise": (bands, form([[0, 0, 1, 0, 0, 0], [0, 1, 0, 0, 0, 0]])),
        "network_outputs": ([dct, row], dct),
        "normalise": (bands,),
        "peak_levels": (bands, 3),
        "pmc": (speech, noise, dct),
        "predicted_shift": (row, form([0])),
        "subtract_power": (bands, form([2] * 6), 0.1),
        "vts": (speech, noise, dct),
        "wiener_means": (speech, row, form([1, 2]), dct),
    }


def numbers(result):
    if dataclasses.is_dataclass(result):
        result = dataclasses.astuple(result)
    if isinstance(result, tuple | list):
        return np.concatenate([numbers(part) for part in result])
    assert isinstance(result, np.ndarray | np.generic)
    return np.ravel(result)


FORMS = {
    "list": list,
    "tuple": tuple,
    "uint8": lambda values: np.array(values, np.uint8),
    "pandas": lambda values: pd.DataFrame(values) if np.ndim(values) == 2 else pd.Series(values),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", sorted(set(maths.__all__) - {"Compression", "Gaussians", "wilson_interval"}))
def test_any_array_like_gives_what_floats_give(name, form):
    expected = getattr(maths, name)(*calls(lambda values: np.array(values, float))[name])
    np.testing.assert_array_equal(numbers(getattr(maths, name)(*calls(FORMS[form])[name])), numbers(expected))


def test_the_peak_of_a_list():
    assert maths.find_peaks([1, 1, 9, 1, 1, 1], 3).tolist() == [False, False, True, False, False, False]
