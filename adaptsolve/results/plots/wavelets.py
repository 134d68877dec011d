"""Single wavelets, seen from above and as surfaces."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d import Axes3D

from adaptsolve.mesh.tiling import Field
from adaptsolve.results.plots.page import new_page, picture_path, save_page, styled

_COLOURS = "RdBu_r"


def plot_wavelets(wavelets: Mapping[str, Field], output: str | Path) -> Figure:
    """A column for each wavelet, which is shown around its support."""
    path = picture_path(output)
    with styled():
        page = new_page(3.9 * len(wavelets), 6.2)
        grid = page.add_gridspec(2, len(wavelets))
        for k, (name, field) in enumerate(wavelets.items()):
            plan = page.add_subplot(grid[0, k], title=name[:1].upper() + name[1:])
            _draw(plan, page.add_subplot(grid[1, k], projection="3d"), field)
    save_page(page, path)
    return page


def _draw(plan: Axes, view: Axes3D, field: Field) -> None:
    tiling, peak = field.tiling, np.abs(field.values).max()
    alive = np.abs(field.values) > 1e-12 * peak
    support = tiling.points[tiling.tiles[alive[tiling.tiles].any(axis=1)]].reshape(-1, 2)
    low, high = support.min(axis=0), support.max(axis=0)
    middle, reach = (low + high) / 2, 0.625 * (high - low).max()
    x, y = np.meshgrid(*np.linspace(middle - reach, middle + reach, 481).T)
    values = field(x, y)
    scale = Normalize(-np.nanmax(np.abs(values)), np.nanmax(np.abs(values)))

    extent = (x.min(), x.max(), y.min(), y.max())
    image = plan.imshow(values, _COLOURS, scale, origin="lower", extent=extent)
    plan.triplot(*tiling.points.T, tiling.tiles[:, :3], color="0.5", linewidth=0.4)
    plan.plot(*tiling.points[alive].T, "ko", markersize=2.5)
    plan.set(xlim=extent[:2], ylim=extent[2:], xlabel="$x$", ylabel="$y$")
    plan.set_title(f"{plan.get_title()}\n{alive.sum()} nodal functions")
    plan.figure.colorbar(image, cax=plan.inset_axes((1.04, 0, 0.045, 1)))

    faces = image.to_rgba(values)  # Unlike a colour map they are lit, so the plane shows.
    surface = view.plot_surface(
        x, y, values, rstride=4, cstride=4, facecolors=faces, lw=0, antialiased=False
    )
    surface.set_rasterized(True)
    view.locator_params(nbins=4)
    view.set(xlabel="$x$", ylabel="$y$")
    view.view_init(elev=22, azim=-60)
