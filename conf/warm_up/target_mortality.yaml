# Target mortality on the true numbers: hcr.target, or 0.65 if the rule under test has none
_target_: hcr.TargetMortality
target: ${oc.select:hcr.target,${default_target}}
