# A fixed annual mortality at the most selected age (hcr.target)
_target_: hcr.TargetMortality
target: ${default_target}
