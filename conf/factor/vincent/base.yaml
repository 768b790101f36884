# @package _global_
# Forty years of walleye, fitted once as in Vincent (2017)
defaults:
  - override /operating_model: walleye
  - override /assessment: itcaan

years: 40
assessment:
  window: null
  averaged_recruitments: 2
  fewest_aged: 0
