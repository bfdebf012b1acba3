"""Pictures of grids and curves, from arrays and labels.

They are drawn by a process of their own, so that a graphics driver that crashes takes no numbers with it.
"""

from .jobs import Curve, FieldJob, Grid, Job, Layer, PartsJob, Picture, PlotJob
from .process import Studio, draw
from .showing import card, check_path, embedded, present

__all__ = [
    "Curve", "FieldJob", "Grid", "Job", "Layer", "PartsJob", "Picture", "PlotJob",
    "Studio", "card", "check_path", "draw", "embedded", "present",
]  # fmt: skip
