# @package _global_
# 5% of each population moves to each other area
operating_model:
  mixing: [0.85, 0.85, 0.85, 0.85]
