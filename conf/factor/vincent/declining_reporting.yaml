# @package _global_
# True reporting falls steadily
operating_model:
  tagging:
    reporting: [0.17, 0.55, 0.17, 0.55, 0.17, 0.55, 0.17, 0.55]
    final_reporting: [0.1, 0.33, 0.1, 0.33, 0.1, 0.33, 0.1, 0.33]
