"""Age-structured mark-recapture (ASMR-3 of Martell 2010)."""

from assessments.asmr.assessment import Asmr
from assessments.asmr.reader import AsmrReader

__all__ = ["Asmr", "AsmrReader"]
