# How often to ask, when the cost of an ask, the rate of change and the size of mistakes are all in doubt.
# Give it to `roboadvise sensitivity`. The advisor goes by the values under `investor`, whatever is drawn.

investor: {shared: true, change: 0.3%}
models: [periodic, calendar, adaptive]
simulation: {trials: 18000}
uncertain:
  investor.kappa: {log_uniform: [0.02%, 0.32%]}
  investor.change: {log_uniform: [0.1%, 2%]}
  investor.mistakes.r: {uniform: [0.5, 3]}
