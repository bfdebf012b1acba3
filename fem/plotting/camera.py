"""The one off-screen window, and the two ways of looking at what is put in it."""

from functools import cache

import numpy as np
import pyvista as pv

OBLIQUE = np.array([0.55, 0.45, 1.0])


@cache
def _window() -> pv.Plotter:
    """Opening a window costs more than many pictures, so all share one."""
    plotter = pv.Plotter(off_screen=True, lighting="none")
    plotter.set_background("white")
    plotter.disable_anti_aliasing()  # slow in software; the images are scaled down instead
    plotter.enable_parallel_projection()
    plotter.add_light(pv.Light(position=(-0.5, 0.8, 1), light_type="camera light"))
    plotter.show(auto_close=False)
    return plotter


def empty_window() -> pv.Plotter:
    plotter = _window()
    plotter.renderer.clear_actors()
    return plotter


def basis(*, oblique: bool) -> np.ndarray:
    """The directions to the right, up and toward the viewer."""
    toward = OBLIQUE / np.linalg.norm(OBLIQUE) if oblique else np.array([0.0, 0.0, 1.0])
    right = np.cross([0, 1, 0], toward)
    right /= np.linalg.norm(right)
    return np.array([right, np.cross(toward, right), toward])


def look(points: np.ndarray, pixels: int, *, oblique: bool) -> None:
    """Fit the window, `pixels` long, to the points, seen from the front or from above and to the right."""
    plotter, directions = _window(), basis(oblique=oblique)
    seen, toward = np.asarray(points) @ directions.T, directions[2]
    low, high = seen.min(axis=0), seen.max(axis=0)
    sides = (high - low)[:2] + (0.02 if oblique else 0)
    centre = (low + high) / 2 @ directions
    plotter.window_size = [max(8, round(side)) for side in pixels * sides / sides.max()]
    plotter.camera.focal_point, plotter.camera.position, plotter.camera.up = centre, centre + 10 * toward, (0, 1, 0)
    plotter.camera.parallel_scale = sides[1] / 2
    plotter.camera.clipping_range = (10 - (high - low)[2] - 0.1, 10 + (high - low)[2] + 0.1)


def photograph() -> np.ndarray:
    plotter = _window()
    plotter.render()
    return np.asarray(plotter.image)
