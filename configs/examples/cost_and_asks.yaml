# Which C suits which cost? Two swept keys give every pair. `roboadvise tune` answers this for one cost.

models: [robo_advisor]
sweep:
  investor.kappa: {min: 0, max: 0.16%, step: 0.01%}
  advisor.C: {min: 1, max: 12, step: 1}
