# The paper's fourth figure: five-year totals as an ask gets dearer.
# Settings not given here are the baseline's.

simulation: {periods: 60, trials: 10000}
sweep:
  investor.kappa: [0, 0.04%, 0.08%, 0.12%, 0.16%]    # what one ask costs her

figure:
  title: Opportunity cost
  kind: totals
