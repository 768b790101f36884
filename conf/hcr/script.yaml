# Your own function advise(input) in an R file (hcr.path); with assessment=none it reads the data
_target_: hcr.script.Script
path: ???
