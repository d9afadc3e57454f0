# Regret at each interval between asks, against never asking and against adaptive.

investor: {shared: true, change: 0.3%}
models: [never, periodic, calendar, adaptive]
simulation: {trials: 100000}
sweep:
  advisor.every: [6, 8, 10, 12, 15, 20, 24, 30, 40, 60]

figure:
  title: Regret by the interval between asks
