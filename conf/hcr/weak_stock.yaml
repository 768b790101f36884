# The most yield that keeps each population within its mortality limit (hcr.limit), lowered as it is depleted
_target_: hcr.WeakStock
