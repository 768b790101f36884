# @package _global_
# Recruitment varies as much, but with no autocorrelation
operating_model:
  recruitment: {correlation: 0}
