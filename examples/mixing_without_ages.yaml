# What a surplus production model does to mixed populations, beside two assessments with ages.
# Run it with `mse run examples/mixing_without_ages.yaml`.
stock: whitefish
settings: {years: 60, replicates: 50, hcr: fmsy}
procedures:
  Standard: {assessment: standard}
  Origin: {assessment: origin}
  Pooled SPiCT:
    assessment: spict
    assessment.fixed.logn: 0.693
    assessment.priors: {logr: [-0.2, 0.4], logsdb: [-1.6, 0.5]}  # without these, many fits have no optimum
  SPiCT in each area:
    assessment: separate
    assessment.model._target_: assessments.spict.Spict
    assessment.model.fixed.logn: 0.693
    assessment.model.priors: {logr: [-0.2, 0.4], logsdb: [-1.6, 0.5]}
cases:
  Equal populations: {}
  Unequal productivity: {scenario: unequal_productivity}
