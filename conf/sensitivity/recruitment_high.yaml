# @package _global_
# Recruitment varies more: an sd of 1.5 on the log scale
operating_model:
  recruitment: {sd: 1.5}
