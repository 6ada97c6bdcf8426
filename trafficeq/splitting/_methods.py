"""The three methods, as endless iterators. Stopping is the driver's business."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from trafficeq.splitting._arrays import Vector
from trafficeq.splitting._parameters import Parameters
from trafficeq.splitting._step import Iterate, Splitting


def fb(x: Vector, splitting: Splitting, schedule: Iterable[Parameters]) -> Iterator[Iterate]:
    """Equation (1.2): x ← x̄."""
    for parameters in schedule:
        yield (now := splitting.forward_backward(x, parameters))
        x = now.x_bar


def rfb(x: Vector, splitting: Splitting, schedule: Iterable[Parameters]) -> Iterator[Iterate]:
    """Equations (1.3) and (1.4): x ← x - α (x - x̄)."""
    for parameters in schedule:
        yield (now := splitting.forward_backward(x, parameters))
        x = x - parameters.relaxation * (x - now.x_bar)


def mfb(
    x: Vector,
    splitting: Splitting,
    schedule: Iterable[Parameters],
    project: Callable[[Vector], Vector],
) -> Iterator[Iterate]:
    """Algorithm 1: x ← P[x - γ β g]. The paper prints g with α_k and A in place of c_k and B."""
    for parameters in schedule:
        yield (now := splitting.forward_backward(x, parameters))
        g = x - now.x_bar - now.step * (now.forward - splitting.forward(now.x_bar))
        beta = np.vdot(x - now.x_bar, g) / np.vdot(g, g) if g.any() else 0.0
        x = project(x - parameters.relaxation * beta * g)
