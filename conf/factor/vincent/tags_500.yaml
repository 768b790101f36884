# @package _global_
# 500 tags for each population and year
operating_model:
  tagging: {releases: 500}
