"""Adaptive quadrature over many panels at once."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre

from palt.parameters import Array

_ORDER = 20
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
# Maps values at the nodes to the last two Legendre coefficients of the polynomial through them.
_TAIL = (legendre.legvander(_NODES, _ORDER - 1) * _WEIGHTS[:, None] * (np.arange(_ORDER) + 0.5))[:, -2:]


def integrate(
    integrand: Callable[[Array, Array], Array], low: Array, high: Array, label: Array, *, watched: slice = slice(None)
) -> tuple[Array, Array]:
    """Integrate over panels, halving those that Gauss's rule does not resolve.

    `integrand` maps points (panels, nodes) and the panels' labels to values (components, panels, nodes). Returns
    the integrals (components, final panels) and those panels' labels. The `watched` components, which must not be
    negative, decide what is resolved: each against its own total under the same label.
    """
    parts, labels, totals = [], [], None
    for depth in range(14):
        half = (high - low)[:, None] / 2
        values = integrand(low[:, None] + half * (1 + _NODES), label) * half
        areas = values @ _WEIGHTS
        if totals is None:
            totals = np.array([np.bincount(label, row) for row in np.abs(areas[watched])])
            totals = np.maximum(totals, 1e-12 * totals.max(axis=1, keepdims=True))
        # The rule is exact to twice the degree that the nodes resolve, so its error is about this figure squared.
        unresolved = np.abs(values[watched] @ _TAIL).sum(axis=2)
        rough = (unresolved > 2e-6 * totals[:, label]).any(axis=0) & (depth < 13) & (len(low) < 20_000)
        parts.append(areas[:, ~rough])
        labels.append(label[~rough])
        if not rough.any():
            break
        low, high, label = low[rough], high[rough], np.tile(label[rough], 2)
        middle = (low + high) / 2
        low, high = np.append(low, middle), np.append(middle, high)
    return np.concatenate(parts, axis=1), np.concatenate(labels)
