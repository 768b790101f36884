# @package _global_
# 1% of each population moves to each other area
operating_model:
  mixing: [0.97, 0.97, 0.97, 0.97]
