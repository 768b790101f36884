# @package _global_
# The true M varies from year to year
operating_model:
  mortality_variation: {sd: 0.05, correlation: 0.8}
