# A simplified version of the client of Capponi, Ólafsson and Zariphopoulou (arXiv:1911.01391). Recent returns
# sway her answers, so frequent asks are fresher but more biased. Asking is free here, to show that effect alone.

investor:
  own: roboadvise_cli.examples:ReturnChaser
  shared: true
  change: 1%
  kappa: 0
models: [periodic]
simulation: {trials: 1000}
sweep:
  investor.options.beta: [0, 2, 5, 10]
  advisor.every: [1, 2, 3, 4, 6, 8, 12, 18, 24]
figure: {kind: regret, title: "A client who chases returns"}
