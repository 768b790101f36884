# @package _global_
# The tags' likelihood is conditioned on their recovery
assessment:
  tag_likelihood: recovery
