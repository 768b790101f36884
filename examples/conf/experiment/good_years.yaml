# @package _global_
# Two rules, also judged by a statistic of our own
statistics:
  own:
    - _target_: good_years.GoodYears
      tonnes: 150
sweep:
  - hcr: target_mortality,escapement
