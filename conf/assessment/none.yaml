# @package _global_
# No assessment, for rules that act on the data alone
assessment: null
