# @package _global_
# The operating model as it is; for whitefish, equal productivity and stay rates of 70%
