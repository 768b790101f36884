# @package _global_
# Reporting is fixed at 1.5 times the truth
assessment:
  reporting: {estimate: false, value: 0.75}
