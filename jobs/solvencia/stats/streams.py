"""Random draws for kernels. A `draw_` function takes a state, and returns the next and the draw.

The generator is SplitMix64 (Steele, Lea and Flood, 2014). Its state is one integer, so every
replicate can open a stream of its own at no cost, and the split into tasks cannot change a draw.
NumPy's generators take longer to seed than a whole replicate takes to run.
"""

import math

import numpy as np
from numpy.typing import NDArray

from solvencia.arrays import Floats
from solvencia.compiled import helper

State = np.uint64
States = NDArray[np.uint64]

_STEP = np.uint64(0x9E3779B97F4A7C15)
_TO_UNIT = 2.0**-53

# The ziggurat of Marsaglia and Tsang (2000), with 256 layers.
_LAYERS = 256
_TAIL_START = 3.6541528853610088
_LAYER_AREA = 0.00492867323399


def _ziggurat_edges() -> Floats:
    edges = [_LAYER_AREA / math.exp(-0.5 * _TAIL_START**2), _TAIL_START]
    while len(edges) < _LAYERS:
        height = math.exp(-0.5 * edges[-1] ** 2) + _LAYER_AREA / edges[-1]
        edges.append(math.sqrt(-2.0 * math.log(height)))
    return np.array([*edges, 0.0])


_EDGES = _ziggurat_edges()
_HEIGHTS = np.array([math.exp(-0.5 * edge**2) for edge in _EDGES])


@helper
def _scramble(bits: State) -> State:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@helper
def open_stream(key: State, replicate: int) -> State:
    """The first state of one replicate's stream."""
    return _scramble(key + np.uint64(replicate) * _STEP)


@helper
def draw_bits(state: State) -> tuple[State, State]:
    state = state + _STEP
    return state, _scramble(state)


@helper
def unit_from(bits: State) -> float:
    """The top 53 bits as a number in [0, 1)."""
    return float(np.int64(bits >> np.uint64(11))) * _TO_UNIT


@helper
def draw_uniform(state: State) -> tuple[State, float]:
    """Uniform on (0, 1], so that its logarithm is finite."""
    state, bits = draw_bits(state)
    return state, 1.0 - unit_from(bits)


@helper
def bits_at(state: State, place: int) -> State:
    """The stream's draw number `place`, which needs none of those before it."""
    return _scramble(state + np.uint64(place + 1) * _STEP)


@helper
def index_from(bits: State, count: int) -> np.uint64:
    """One of 0 to count - 1, each as likely as the next to within count / 2**32."""
    return ((bits >> np.uint64(32)) * np.uint64(count)) >> np.uint64(32)


@helper
def _draw_normal_tail(state: State) -> tuple[State, float]:
    while True:
        state, first = draw_uniform(state)
        state, second = draw_uniform(state)
        excess = -math.log(first) / _TAIL_START
        if -2.0 * math.log(second) > excess * excess:
            return state, _TAIL_START + excess


@helper
def ziggurat_point(bits: State, share: float) -> tuple[float, bool]:
    """A point of the layer that the lowest 8 bits name, and whether it is surely a normal draw."""
    layer = bits & np.uint64(_LAYERS - 1)
    value = (2.0 * share - 1.0) * _EDGES[layer]
    return value, abs(value) < _EDGES[layer + np.uint64(1)]


@helper
def settle_normal(state: State, bits: State, value: float) -> tuple[State, float]:
    """Decide on a ziggurat point that was not sure. NaN rejects it."""
    layer = np.int64(bits & np.uint64(_LAYERS - 1))
    if layer == 0:
        state, size = _draw_normal_tail(state)
        return state, math.copysign(size, value)
    state, share = draw_uniform(state)
    height = _HEIGHTS[layer] + share * (_HEIGHTS[layer + 1] - _HEIGHTS[layer])
    return state, value if height < math.exp(-0.5 * value * value) else math.nan


@helper
def draw_normal(state: State) -> tuple[State, float]:
    """Standard normal."""
    while True:
        state, bits = draw_bits(state)
        value, sure = ziggurat_point(bits, unit_from(bits))
        if not sure:
            state, value = settle_normal(state, bits, value)
        if not math.isnan(value):
            return state, value
