"""Pictures, drawn by a process of their own: a graphics driver that crashes takes no numbers with it."""

from .jobs import FieldJob, Grid, Job, PartsJob, Picture, PlotJob
from .process import Studio, draw

__all__ = ["FieldJob", "Grid", "Job", "PartsJob", "Picture", "PlotJob", "Studio", "draw"]
