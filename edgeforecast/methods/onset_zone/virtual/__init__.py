"""Virtual patients whose onset zone shows in the time course of their stimulation responses."""

from edgeforecast.methods.onset_zone.virtual.brain import PLANTED_MS, Brain
from edgeforecast.methods.onset_zone.virtual.cohort import write_cohort

__all__ = ["PLANTED_MS", "Brain", "write_cohort"]
