# @package _global_
# 200 high-reward tags for each population, every 5 years
operating_model:
  tagging: {reward_releases: 200, reward_interval: 5}
