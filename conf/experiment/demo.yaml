# @package _global_
# Today's practice, and three rules that are tuned to equal risk, each under two assessments
defaults:
  - override /scenario: productive_roam

replicates: 200
years: 45
warm_up:
  target: 0.35  # the same for every procedure, and light enough to leave the weak populations healthy
statistics:
  last_years: 15
objectives:
  require: ["p_low_ssb<=0.1"]
  best: mean_yield

# Each value was tuned to a risk of 8%, which leaves room for Monte Carlo error, on another seed than this study's:
#   mse tune -m hcr.target --between 0.3 0.45 --require "p_low_ssb<=0.08" --max-runs 6 hcr=target_mortality
#     "assessment=standard,origin" assessment.recruitment_penalty=lognormal scenario=productive_roam seed=1000001
#     replicates=200 years=45 warm_up.target=0.35 statistics.last_years=15
# The ranges for the other rules were 0.1 to 0.5 for hcr.f, and 0.35 to 0.55 for hcr.limit.
procedures:
  Today's practice:
    {assessment: standard, assessment.recruitment_penalty: lognormal, hcr: target_mortality}
  Lower target:
    {assessment: standard, assessment.recruitment_penalty: lognormal, hcr: target_mortality, tuned: {hcr.target: 0.3857}}
  Hockey stick:
    {assessment: standard, assessment.recruitment_penalty: lognormal, hcr: hockey_stick, tuned: {hcr.f: 0.269}}
  Weak stock:
    {assessment: standard, assessment.recruitment_penalty: lognormal, hcr: weak_stock, tuned: {hcr.limit: 0.422}}
  Lower target, with origin data:
    {assessment: origin, assessment.recruitment_penalty: lognormal, hcr: target_mortality, tuned: {hcr.target: 0.3938}}
  Hockey stick, with origin data:
    {assessment: origin, assessment.recruitment_penalty: lognormal, hcr: hockey_stick, tuned: {hcr.f: 0.30437}}
  Weak stock, with origin data:
    {assessment: origin, assessment.recruitment_penalty: lognormal, hcr: weak_stock, tuned: {hcr.limit: 0.453}}
