# The last TAC, moved with the trend in CPUE or a survey (hcr.multiplier); needs no assessment
defaults:
  - override /assessment: none

_target_: hcr.IndexBased
