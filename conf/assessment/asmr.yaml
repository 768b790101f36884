# Age-structured mark-recapture (ASMR-3), from live-release marks and any catch.
_target_: assessments.asmr.Asmr
