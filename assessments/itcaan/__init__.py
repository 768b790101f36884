"""The integrated tagging and catch-at-age analysis of Vincent, Brenden and Bence (2017)."""

from assessments.itcaan.assessment import Itcaan

__all__ = ["Itcaan"]
