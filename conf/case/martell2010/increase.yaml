# @package _global_
# Ten more years of marking a made-up chub population, whose recruits double in year 2
defaults:
  - override /operating_model: individuals
  - override /assessment: asmr

replicates: 100
years: 10
operating_model:
  step: 2.0
