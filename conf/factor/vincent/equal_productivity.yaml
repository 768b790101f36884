# @package _global_
# Every population has the second one's Ricker curve
operating_model:
  recruitment: {ricker: {alpha: 1.48449, beta: 3.0618e-8}}
