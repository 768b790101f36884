# @package _global_
# The largest population's area reports the least
operating_model:
  tagging: {reporting: [0.5, 0.1, 0.7, 0.3]}
