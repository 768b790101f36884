# @package _global_
# 50 fish in each age sample
operating_model:
  sampling: {sample_size: 50}
  surveys: {sample_size: 50}
