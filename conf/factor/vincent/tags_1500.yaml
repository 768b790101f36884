# @package _global_
# 1500 tags for each population and year
operating_model:
  tagging: {releases: 1500}
