"""SPiCT, the state-space surplus production model of Pedersen and Berg (2017)."""

from assessments.spict.assessment import Spict

__all__ = ["Spict"]
