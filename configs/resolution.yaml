# The figure of the paper's appendix: how fine a grid does the advisor need?
# Settings not given here are the baseline's.

investor:
  theta: {min: 2.2, max: 8.3, step: continuous}    # any theta in the interval
simulation: {periods: 120, trials: 10000}
sweep:
  advisor.xi: [0.01, 0.1, 0.5, 1, 2]               # step of the grid that the estimate is rounded to

figure:
  title: Resolution of the advisor's grid
  models: [omniscient, robo_advisor]
