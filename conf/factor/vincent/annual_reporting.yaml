# @package _global_
# The fit estimates reporting for each year
assessment:
  reporting: {time: annual}
