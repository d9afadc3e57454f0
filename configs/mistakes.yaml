# The paper's third figure: larger mistakes slow the learning down.
# The investor alone is drawn at her best, r = 0. Settings not given here are the baseline's.

simulation: {periods: 120, trials: 10000}
sweep:
  investor.mistakes.r: [0, 1, 2, 3]    # her largest mistake, in units of theta

figure:
  title: Size of her mistakes
