# @package _global_
# Good data: a catch CV of 0.1, and 100 fish aged
operating_model:
  sampling: {catch_cv: 0.1, effort_cv: null, sample_size: 100}
