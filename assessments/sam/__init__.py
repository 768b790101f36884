"""SAM, the state-space assessment of Nielsen and Berg (2014)."""

from assessments.sam.assessment import Sam

__all__ = ["Sam"]
