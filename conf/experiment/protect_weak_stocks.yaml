# @package _global_
# Three rules tuned to the same risk, where weak populations mix with productive ones
defaults:
  - override /scenario: productive_roam
  - override /assessment: origin

warm_up:
  target: 0.35  # the same for every rule
sweep:
  - {assessment.recruitment_penalty: lognormal, hcr: target_mortality, hcr.target: 0.388}
  - {assessment.recruitment_penalty: lognormal, hcr: hockey_stick, hcr.f: 0.297}
  - {assessment.recruitment_penalty: lognormal, hcr: weak_stock, hcr.limit: 0.455}
