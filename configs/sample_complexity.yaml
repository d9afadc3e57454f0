# The paper's second figure: more asks cost more at first and teach more for later.
# Settings not given here are the baseline's.

simulation: {periods: 120, trials: 10000}
sweep:
  advisor.C: [1, 2, 5, 10]     # asks in each state

figure:
  title: Asks in each state
  models: [omniscient, robo_advisor]
