# How often to ask an investor who changes: a review at each fixed interval, against adaptive.
# max_gap: 12 is adaptive under a rule of "at least once a year".

investor: {shared: true, change: 2%}
models: [periodic, adaptive]
simulation: {trials: 100000}
sweep:
  advisor.every: [4, 6, 8, 10, 12, 15, 20, 24, 30, 40, 60]
  advisor.max_gap: [null, 12]

figure:
  title: Regret by the interval between asks
