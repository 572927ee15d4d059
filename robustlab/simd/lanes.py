"""Lay arrays out for the kernels, which work on sixteen utterances or states at once: one in each lane."""

import math

import numpy as np

from robustlab.core.units import Array

LANES = 16


def lane_zeros(*shape: int) -> Array:
    """Shape (*shape, LANES). Each row of lanes fills one cache line, and does not straddle two."""
    raw = np.zeros((math.prod(shape) + 1) * LANES, np.float32)
    skip = -raw.ctypes.data // raw.itemsize % LANES
    return raw[skip : skip - LANES].reshape(*shape, LANES)


def into_lanes(values: Array) -> Array:
    """Cut the last axis into (blocks, lanes). Its last value fills the spare lanes.

    >>> into_lanes(np.ones((3, 20))).shape, out_of_lanes(into_lanes(np.ones((3, 20))), 20).shape
    ((3, 2, 16), (3, 20))
    """
    *outer, count = values.shape
    blocks = lane_zeros(*outer, -(-count // LANES))
    flat = blocks.reshape(*outer, -1)
    flat[..., :count], flat[..., count:] = values, values[..., -1:]
    return blocks


def out_of_lanes(blocks: Array, count: int) -> Array:
    return blocks.reshape(*blocks.shape[:-2], blocks.shape[-2] * LANES)[..., :count]
