"""From samples to band powers, for sixteen frames at once. `Signals.band_powers` is the one to read first."""

from robustlab.core.units import Array
from robustlab.simd.compiling import compiled, inlined
from robustlab.simd.fallback import LANES
from robustlab.simd.vectors import scratch, vectors


@compiled
def band_powers(
    samples: Array,
    starts: Array,
    taps: Array,
    transform: tuple[Array, Array, Array],
    filterbank: tuple[Array, Array, Array],
    frames: Array,
    bands: Array,
) -> None:
    """Fill `bands`, shape (blocks, bands, lanes). A frame follows the sample at each of `starts`.

    `taps` is the window, and the window times the pre-emphasis. `frames` is room to work in.
    """
    (order, cosines, sines), (weights, lowest, beyond) = transform, filterbank
    half, x, out = len(order), vectors(frames), vectors(bands)
    re, im, power = scratch((half,)), scratch((half,)), scratch((half + 1,))
    for block in range(len(out)):
        for lane in range(LANES):
            frame = samples[starts[min(block * LANES + lane, len(starts) - 1)] :]
            for n in range(len(frames)):
                frames[n, lane] = frame[n]
        # A real FFT is a complex one of half the length, on the even samples plus i times the odd ones.
        for n in range(2 * half):
            part = im if n % 2 else re
            part[order[n // 2]] = taps[0, n] * x[n + 1] - taps[1, n] * x[n] if n < len(x) - 1 else 0.0
        _fft(re, im, cosines, sines)
        for k in range(half + 1):
            here, mirror = k if k < half else 0, half - k if k else 0
            odd_re, odd_im = im[here] + im[mirror], re[mirror] - re[here]
            real = re[here] + re[mirror] + cosines[k] * odd_re + sines[k] * odd_im
            imaginary = im[here] - im[mirror] + cosines[k] * odd_im - sines[k] * odd_re
            power[k] = (real * real + imaginary * imaginary) * 0.25
        for band in range(out.shape[1]):
            total = 0.0
            for k in range(lowest[band], beyond[band]):
                total += weights[k, band] * power[k]
            out[block, band] = total


@inlined
def _fft(re: Array, im: Array, cosines: Array, sines: Array) -> None:
    """Cooley and Tukey's, in place, on values in bit-reversed order."""
    span = 1
    while span < len(re):
        stride = len(re) // span
        for group in range(stride // 2):
            for k in range(span):
                a, b = 2 * span * group + k, 2 * span * group + k + span
                cosine, sine, a_re, a_im = cosines[k * stride], sines[k * stride], re[a], im[a]
                b_re, b_im = cosine * re[b] + sine * im[b], cosine * im[b] - sine * re[b]
                re[a], im[a], re[b], im[b] = a_re + b_re, a_im + b_im, a_re - b_re, a_im - b_im
        span *= 2
