# The root config of `mse fit` and `mse advise`
defaults:
  - species: null
  - assessment: null  # a model's own file picks one; tables get default_assessment
  - hcr: target_mortality
  - management: default
  - _self_

retrospective: 0  # refits, each without one more of the last years
draws: 200  # of the parameters, for the TAC's interval and for operating_model=fitted
uncertainty: normal  # where the draws come from: the normal approximation, or mcmc
mcmc: {}
jitter: 0  # more searches, from scattered starts
profile: null  # a parameter's name, or a list of names
profile_range: null  # [lowest,highest], on the scale of the search; three standard errors to each side
seed: 1  # of the draws, the chains and the jitter
output: null  # a folder under outputs/, named after the data and the assessment
strict: false  # refuse a key that has no effect, instead of warning
coverage: 0.9  # of the TAC's interval
last_tac: null  # by area; the last catch
last_advice: null  # the total advised for the year before, which the catch options are compared with
scenarios: {}  # more catch options: lists under f, f_multiplier, catch, tac_change, ssb and rule
default_target: 0.65  # annual mortality, for the rules that aim at one
default_assessment: standard  # for tables that have ages
biomass_assessment: spict  # for tables that have no ages
stock_defaults: {hcr: fmsy}  # the choices for your own stock, unless it is a bundled species
reference: {}  # what status is measured against
records: {}  # how to read raw capture records
records_assessment: asmr  # for raw capture records
readers:  # of models' own input files
  - _target_: assessments.asap.reader.AsapReader
  - _target_: assessments.asmr.reader.AsmrReader
  - _target_: assessments.sam.files.folder.LowestoftReader
