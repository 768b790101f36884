# @package _global_
# M rises by half over ten years, and the assessment is not told
operating_model:
  change:
    after_warm_up: true
    natural_mortality: {factor: 1.5, start: 1, end: 11}
