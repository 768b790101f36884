# @package _global_
# Populations 1 and 2 mostly stay at home, and 3 and 4 roam
operating_model:
  mixing: [0.91, 0.91, 0.52, 0.52]
