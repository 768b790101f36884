# North Sea haddock as in ICES's workshop WKNSMSE (doi:10.17895/ices.pub.5090), from the files of the 2018 assessment.
stock: {path: haddock, draws: 1000}
settings:
  years: 20  # 2019 to 2038
  replicates: 1000
  reference: {blim: 94000, bpa: 132000, years: [2000, 2018], curves: [segmented],
              biology_years: [2008, 2017], selectivity_years: [2013, 2017]}
  operating_model.resample_biology: true
  operating_model.recruitment: {bootstrap: false, resample: true, smooth: true}
  # As in the published code, all replicates share their selectivities, and the error in survival has no bias
  # correction and follows the catch.
  operating_model.own_selectivity: false
  operating_model.process_error: {bias_correct: false, after_catch: true, f: 0}
  hcr: ices
  management.known_catch: [48990]  # of 2018
  management.implementation_cv: 0
  management.projection: {recruitment: resampled, recruitment_years: [2000, null], cohort_weights_from: 4}
  statistics: {period: [2029, 2038], short_term: [2019, 2023]}
procedures:
  A: {hcr.f: 0.28, hcr.trigger: 180000}
  # The published code limited the TAC only in 2019. To follow it, the limits are left out here.
  # As intended, it has max_change: 0.25, max_decrease: 0.2 and lift_limits_below: 180000, under management.
  A+D: {hcr.f: 0.28, hcr.trigger: 180000, management.suspension.below: 180000,
        management.alternation: borrow_first, management.banking: 0.1, management.borrowing: 0.1}
objectives: {require: ["ices_risk_3<=5% over long_term"], best: median_catch}
