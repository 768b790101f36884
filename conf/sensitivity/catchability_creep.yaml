# @package _global_
# Fleets and surveys become 2% more efficient each year, for 25 years
operating_model:
  change:
    after_warm_up: true
    catchability: {factor: 1.5, start: 1, end: 26}
    survey_catchability: {factor: 1.5, start: 1, end: 26}
