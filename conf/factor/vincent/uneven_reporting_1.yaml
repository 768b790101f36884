# @package _global_
# The largest population's area reports the most
operating_model:
  tagging: {reporting: [0.3, 0.7, 0.1, 0.5]}
