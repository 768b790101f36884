# Age-structured mark-recapture (ASMR-3, or variant 1 or 2), from live-release marks and any catch.
_target_: assessments.asmr.Asmr
