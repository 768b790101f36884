# @package _global_
# Poor data: a catch CV of 0.4, and 25 fish aged
operating_model:
  sampling: {catch_cv: 0.4, effort_cv: null, sample_size: 25}
