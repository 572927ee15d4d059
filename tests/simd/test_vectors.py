import numba
import numpy as np
import pytest
from scipy import special

from robustlab.simd import vectors as functions
from robustlab.simd.fallback import into_lanes, out_of_lanes
from robustlab.simd.vectors import vectors


@pytest.mark.parametrize(
    ("name", "exact", "values"),
    [
        ("exp", np.exp, np.linspace(-87, 87, 10001)),
        ("log", np.log, np.r_[np.geomspace(1e-37, 1e37, 10001), np.linspace(0.5, 2, 1001)]),
        ("erfcx", special.erfcx, np.r_[0, np.geomspace(1e-6, 1e6, 10001)]),
    ],
)
def test_a_function_of_vectors_has_the_precision_of_float32(name, exact, values):
    function, values = getattr(functions, name), values.astype(np.float32)

    @numba.njit
    def apply(blocks):
        rows = vectors(blocks)
        for index in range(len(rows)):
            rows[index] = function(rows[index])

    apply(blocks := into_lanes(values))
    np.testing.assert_allclose(out_of_lanes(blocks, len(values)), exact(values.astype(float)), rtol=4e-7)
