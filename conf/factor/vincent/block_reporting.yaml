# @package _global_
# The fit estimates reporting for each five years
assessment:
  reporting: {time: blocks}
