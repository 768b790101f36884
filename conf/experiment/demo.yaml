# @package _global_
# Three assessments, under a rule that fails the weak populations and one that protects them, with objectives
defaults:
  - override /scenario: productive_roam

replicates: 100
years: 45
warm_up:
  target: 0.35  # the same for every procedure, and light enough to leave the weak populations healthy
statistics:
  last_years: 15
objectives:
  require: ["p_low_ssb<=0.1"]
  best: mean_yield
procedures:
  Standard, 65% target: {assessment: standard, assessment.recruitment_penalty: lognormal, hcr: target_mortality}
  Origin, 65% target: {assessment: origin, assessment.recruitment_penalty: lognormal, hcr: target_mortality}
  ITCAAN, 65% target: {assessment: itcaan, assessment.recruitment_penalty: lognormal, hcr: target_mortality}
  Standard, weak stock: {assessment: standard, assessment.recruitment_penalty: lognormal, hcr: weak_stock, hcr.limit: 0.35}
  Origin, weak stock: {assessment: origin, assessment.recruitment_penalty: lognormal, hcr: weak_stock, hcr.limit: 0.35}
  ITCAAN, weak stock: {assessment: itcaan, assessment.recruitment_penalty: lognormal, hcr: weak_stock, hcr.limit: 0.35}
