# @package _global_
# 10% of each population moves to each other area
operating_model:
  stay_rates: [0.7, 0.7, 0.7, 0.7]
