# @package _global_
# True reporting varies from year to year
operating_model:
  tagging: {reporting_variation: {sd: 0.05, correlation: 0.7}}
