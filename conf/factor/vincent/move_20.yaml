# @package _global_
# 20% of each population moves to each other area
operating_model:
  mixing: [0.4, 0.4, 0.4, 0.4]
