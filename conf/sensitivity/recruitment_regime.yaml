# @package _global_
# Recruitment halves when the procedure starts, and stays so
operating_model:
  change:
    after_warm_up: true
    recruitment: {factor: 0.5}
