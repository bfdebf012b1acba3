"""Pictures, drawn by a process of their own: a graphics driver that crashes takes no numbers with it."""

from .jobs import FieldJob, Grid, Job, Layer, PartsJob, Picture, PlotJob
from .process import draw

__all__ = ["FieldJob", "Grid", "Job", "Layer", "PartsJob", "Picture", "PlotJob", "draw"]
