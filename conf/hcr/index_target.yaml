# @package _global_
# The last TAC, moved to bring a survey or CPUE to a target (hcr.level); needs no assessment
defaults:
  - override /assessment: none

hcr:
  _target_: hcr.IndexTarget
