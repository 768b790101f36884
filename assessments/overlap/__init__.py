"""The overlap catch-at-age assessment of Li, Bence and Brenden (2018): `standard` and `origin`."""

from assessments.overlap.assessment import Overlap

__all__ = ["Overlap"]
