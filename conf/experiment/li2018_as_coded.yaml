# @package _global_
# The study of experiment=li2018 as its authors' program ran it, where that differs from their text
operating_model:
  eggs_per_kg: 19937
  growth: {rate: 0.1686, maturity_length: 37.864, first_mature_age: 4}
  sampling: {redraw_data: true}
statistics:
  ssb_error_at_start: true
  score_failed_fits: true
  last_fit_only: true
  ar1_by_aic: true  # an inference, since the authors' scripts for their statistics are not public
sweep:
  - scenario: baseline,unequal_productivity,unequal_mixing,productive_stay,productive_roam
    sensitivity: none
    assessment: standard,origin
    assessment.recruitment_penalty: none,lognormal
  - scenario: baseline
    sensitivity: data_low,data_high,mixing_uncertain_as_coded,recruitment_high,recruitment_white,target_55
    assessment: standard,origin
    assessment.recruitment_penalty: none,lognormal
