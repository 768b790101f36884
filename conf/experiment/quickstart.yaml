# @package _global_
# The four assessments, where weak populations mix with strong ones
defaults:
  - override /scenario: productive_roam

replicates: 30
years: 60
sweep:
  - assessment: standard,origin
    assessment.recruitment_penalty: none,lognormal
