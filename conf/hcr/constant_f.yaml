# The same F every year (hcr.f)
_target_: hcr.ConstantF
