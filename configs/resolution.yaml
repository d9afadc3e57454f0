# Figure 5 of the paper, in its appendix: how fine a grid does the advisor need?
# Settings not given here are those of baseline.yaml.

Θ: {min: 2.2, max: 8.3, step: continuous}    # any θ in the interval
T: 120
sweep:
  ξ: [0.01, 0.1, 0.5, 1, 2]    # the step to which the estimate is rounded

figure:
  title: Resolution of the advisor's grid
  models: [omniscient, robo_advisor]
