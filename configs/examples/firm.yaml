# The made-up firm behind docs/samples. The tutorial "A first call list" makes this file.
# An investor fitted by `roboadvise fit` to 1,968 answers of 500 clients.
# Choices cannot tell what an ask costs, so set investor.kappa yourself.
# Chance of change in a month: 0.533%; its 90% interval is 0.402% to 0.684%.

market:
  risk_free: 0.2%
  states:
    all: {mean: 0.3522119521%, volatility: 4.4558777363%}
  transitions:
  - [1.0]
  start: stationary
calibration: {file: made_up_prices.csv, first_month: 1995-01, last_month: 2024-12}
investor:
  shared: true
  change: 0.00533
  inertia: 0.302
  offered: [0.0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 1.0]
  mistakes: {distribution: weight, centre: ideal}
  kinds:
  - fraction: 0.698
    mistakes: {distribution: weight, sd: 0.0529, lapse: 0.005}
  - fraction: 0.302
    mistakes: {distribution: weight, sd: 0.1209, lapse: 0.005}
  theta: [0.165, 0.225, 0.3, 0.39, 0.405, 0.42, 0.435, 0.465, 0.48, 0.51, 0.54, 0.57, 0.6, 0.645, 0.69, 0.75, 0.81, 0.885, 0.96, 1.065, 1.185, 1.335, 1.515, 1.785, 2.16, 2.7, 3.54, 4.62, 6.03, 7.86]
  prior: [0.000747, 0.001339, 0.002345, 0.003987, 0.006548, 0.010347, 0.015682, 0.02275, 0.031547, 0.041781, 0.052831, 0.063783, 0.073544, 0.081017, 0.085301, 0.08586, 0.08262, 0.075976, 0.066708, 0.055842, 0.044468, 0.033583, 0.023956, 0.016058, 0.01005, 0.005828, 0.003103, 0.0015, 0.000651, 0.00025]
  response: 0.63
  response_sd: 0.253
  initiative: {after_change: 0.51, otherwise: 0.00466}
advisor: {discretion: safer, min_gap: 6}
uncertain:
  investor.change:
    log_normal: [0.00402, 0.00684]
  investor.initiative.after_change:
    log_normal: [0.381, 0.659]
models: [adaptive, calendar, periodic, never]
log: {last_month: 2024-12, mean_weight: 0.5353}
