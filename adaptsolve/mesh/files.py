"""A tagged coarse mesh from a mesh file."""

from pathlib import Path

import numpy as np

from adaptsolve.mesh.coarse import CoarseMesh
from adaptsolve.mesh.triangles import checked_mesh


def read_mesh(path: Path) -> tuple[CoarseMesh, dict[str, str], dict[str, str]]:
    """The mesh in `path`, and other names for its boundaries and for its regions."""
    import meshio

    data = meshio.gmsh.read(path) if path.suffix == ".msh" else meshio.read(path)
    triangles = data.get_cells_type("triangle").astype(np.int64)
    return checked_mesh(data.points[:, :2], triangles, "domain.mesh")[0], {}, {}
