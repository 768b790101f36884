# @package _global_
# Tags are shed, as on Lake Erie
operating_model:
  tagging: {retention: [0.826, 0.756]}
