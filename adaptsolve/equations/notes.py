"""What a user must be told about an answer, in words."""

import numpy as np

from adaptsolve.equations.answer import Snapshot
from adaptsolve.operators.singular import DistanceWeight


def weighting(weight: DistanceWeight) -> str:
    """The end of the phrase that says what the estimate measures."""
    if not weight:
        return ""
    factor = f"min(1, d / {weight.radius:.3g})"
    return f", its square weighted by {factor} at distance d from a singular point"


def singular_warnings(weight: DistanceWeight, snapshots: list[Snapshot]) -> list[str]:
    """On points of infinite energy, and the outflows that they make infinite."""
    if not weight:
        return []
    points = np.unique(weight.points, axis=0)
    listed = ", ".join(f"({x:.6g}, {y:.6g})" for x, y in points[:4])
    more = f" and {len(points) - 4} more points" * (len(points) > 4)
    warnings = [
        f"The energy and the flux are infinite at {listed}{more}, where a point source sits or the "
        "fixed values jump. The estimate is weighted by the distance, so values right there are "
        "less accurate."
    ]
    names = snapshots[0].field.tiling.mesh.boundary_names
    infinite = ~np.isfinite([snapshot.outflows for snapshot in snapshots]).all(axis=0)
    if infinite.any():
        listed = ", ".join(names[k] for k in np.flatnonzero(infinite))
        warnings.append(f"The outflow is infinite through {listed}, since the fixed values jump.")
    return warnings
