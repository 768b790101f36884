"""NOAA's ASAP model: its input files, and the assessment."""

from assessments.asap.assessment import Asap
from assessments.asap.reader import AsapReader
from assessments.asap.update import Update

__all__ = ["Asap", "AsapReader", "Update"]
