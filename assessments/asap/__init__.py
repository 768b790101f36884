"""NOAA's ASAP model: its input files, and the assessment."""

from assessments.asap.assessment import Asap
from assessments.asap.reader import AsapReader

__all__ = ["Asap", "AsapReader"]
