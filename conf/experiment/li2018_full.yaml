# @package _global_
# Li, Bence & Brenden (2018): all 35 crossings of scenario and sensitivity, by 4 assessments
sweep:
  - scenario: baseline,unequal_productivity,unequal_mixing,productive_stay,productive_roam
    sensitivity: none,data_low,data_high,mixing_uncertain,recruitment_high,recruitment_white,target_55
    assessment: standard,origin
    assessment.recruitment_penalty: none,lognormal
