"""Gamma draws for many streams at once, by the method of Marsaglia and Tsang (2000).

The first trial of every draw runs in a loop without branches, which the compiler turns into
vector instructions. The few trials that it leaves open are then finished one by one.
"""

import math

import numpy as np

from solvencia.arrays import Floats
from solvencia.compiled import helper, part
from solvencia.stats.streams import (
    State,
    States,
    bits_at,
    draw_normal,
    draw_uniform,
    settle_normal,
    ziggurat_point,
)
from solvencia.stats.vector_math import exp, log

# One draw of 64 bits serves a whole trial: 8 for the layer, 30 for the point and 26 for the test.
_POINT_SHIFT, _TEST_SHIFT = np.uint64(34), np.uint64(8)
_TEST_MASK = np.uint64(2**26 - 1)
_OPEN = -1.0


@part
def draw_gammas(states: States, place: int, shapes: Floats, draws: Floats) -> None:
    """Fill `draws` with gammas of scale 1, from places `place` and `place + 1` of each stream."""
    lanes, bits, normals = len(states), np.empty_like(states), np.empty(len(states))
    for lane in range(lanes):
        bits[lane] = bits_at(states[lane], place)
    for lane in range(lanes):
        normal, sure = ziggurat_point(bits[lane], _point_share(bits[lane]))
        normals[lane] = normal if sure else _settled_normal(bits[lane], normal)
    small = 0
    for lane in range(lanes):
        draws[lane] = _first_trial(bits[lane], normals[lane], _centre(shapes[lane]))
        small += shapes[lane] < 1.0
    for lane in range(lanes):
        if draws[lane] == _OPEN:
            draws[lane] = _finish(bits[lane], normals[lane], _centre(shapes[lane]))
    if small:
        _lower_small_shapes(states, place + 1, shapes, draws)


@part
def _settled_normal(bits: State, point: float) -> float:
    """Further draws come from a stream that starts from the trial's bits."""
    state, normal = settle_normal(bits, bits, point)
    return draw_normal(state)[1] if math.isnan(normal) else normal


@part
def _lower_small_shapes(states: States, place: int, shapes: Floats, draws: Floats) -> None:
    """A shape under 1 was drawn as shape + 1, and is multiplied by uniform^(1 / shape)."""
    lanes, count = np.empty(len(states), dtype=np.uint64), np.uint64(0)
    for lane in range(len(states)):
        lanes[count] = lane
        count += np.uint64(shapes[lane] < 1.0)
    bits, exponents = np.empty(count, dtype=np.uint64), np.empty(count)
    for small in range(count):
        bits[small], exponents[small] = states[lanes[small]], shapes[lanes[small]]
    # Short loops, since the processor overlaps few rounds of a long one.
    for small in range(count):
        bits[small] = bits_at(bits[small], place)
    for small in range(count):
        exponents[small] = log(_point_share(bits[small])) / exponents[small]
    for small in range(count):
        exponents[small] = exp(exponents[small])
    for small in range(count):
        draws[lanes[small]] *= exponents[small]


@helper
def _centre(shape: float) -> float:
    return shape + (2.0 / 3.0 if shape < 1.0 else -1.0 / 3.0)


@helper
def _point_share(bits: State) -> float:
    return (float(np.int32(bits >> _POINT_SHIFT)) + 0.5) * 2.0**-30


@helper
def _test_share(bits: State) -> float:
    return (float(np.int32((bits >> _TEST_SHIFT) & _TEST_MASK)) + 0.5) * 2.0**-26


@helper
def _first_trial(bits: State, normal: float, centre: float) -> float:
    """The draw, if a bound with no logarithm accepts it.

    The log of the chance to accept is -3 x centre x the integral of t^3 / (1 + t) from 0 to
    `step`, so that chance is at least 1 - 0.75 x centre x step^4 / min(1, 1 + step).
    """
    step = normal / math.sqrt(9.0 * centre)
    root, square = 1.0 + step, step * step
    accepted = 0.75 * centre * square * square < _test_share(bits) * min(root, 1.0)
    return centre * root * root * root if accepted else _OPEN


@part
def _finish(bits: State, normal: float, centre: float) -> float:
    """Decide the first trial exactly, and go on in another stream of the trial's own."""
    state = ~bits
    share = 1.0 - _test_share(bits)
    spread = 1.0 / math.sqrt(9.0 * centre)
    while True:
        root = 1.0 + spread * normal
        cube = root * root * root
        if root > 0.0 and math.log(share) < 0.5 * normal**2 + centre * (1 - cube + math.log(cube)):
            return centre * cube
        state, normal = draw_normal(state)
        state, share = draw_uniform(state)
