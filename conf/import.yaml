# The root config of `mse import`
draws: 100  # made from standard errors; iterations in tables are all kept
seed: 1  # of those draws and of the simulated data
output: null  # a folder under outputs/, named after the source
reference: {}  # f_ages gives the ages of Fbar, if the source does not
ssb_unit: null  # as the source has it
pool_areas: false  # of a report, even where no fish move among them
numbers_unit: null  # fish in one unit of the tables' numbers, such as 1000
weight_unit: null  # of the tables' weights: t, kg, g or lb
data: null  # a folder or a workbook with the real catch and surveys, as for `mse fit`
real_data: true  # false simulates all past surveys, and takes the catch from the history
monitoring:
  _target_: operating_models.age_structured.PastMonitoring
