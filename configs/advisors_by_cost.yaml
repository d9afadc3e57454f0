# Ten-year regret as an ask gets dearer. Algorithm 1 keeps its C; the other two ask less.

models: [robo_advisor, adaptive, optimal]
simulation: {trials: 100000}
sweep:
  investor.kappa: [0, 0.02%, 0.04%, 0.08%, 0.16%, 0.32%]
  advisor.C: [2, 5]

figure:
  title: Regret by the cost of an ask
