"""RADAR: reliability that starts to decline at a random age."""

from pyrelstan.models.radar.fit import RadarFit
from pyrelstan.models.radar.model import fit_radar

__all__ = ["RadarFit", "fit_radar"]
