# @package _global_
# The last TAC, moved with the trend in CPUE or a survey (hcr.multiplier); needs no assessment
defaults:
  - override /assessment: none

hcr:
  _target_: hcr.IndexBased
