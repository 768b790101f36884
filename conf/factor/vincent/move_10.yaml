# @package _global_
# 10% of each population moves to each other area
operating_model:
  mixing: [0.7, 0.7, 0.7, 0.7]
