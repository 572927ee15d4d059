import numpy as np
import pytest

from robustlab.features.cepstra import Mfcc
from robustlab.features.normalisation import SubBands
from robustlab.features.spectra import Signals, compiled_band_powers


@pytest.mark.parametrize("front_end", [Mfcc(), SubBands(subband_size=3)], ids=["mel", "equal"])
@pytest.mark.parametrize(
    "framing",
    [{}, {"frame_ms": 32, "hop_ms": 7}, {"frame_ms": 10, "fft_factor": 4}, {"fft_factor": 3}],
    ids=str,
)
def test_the_kernels_band_powers_are_the_literal_ones(front_end, framing, random):
    chosen = front_end.set(**framing)
    waveforms = [random.normal(size=length).astype(np.float32) for length in (256, 3001, 999)]
    found = compiled_band_powers(waveforms, chosen.framing, chosen.weights)
    literal = chosen.band_powers(Signals(waveforms))
    np.testing.assert_array_equal(found.offsets, literal.offsets)
    np.testing.assert_allclose(found.values, literal.values, rtol=1e-4)
