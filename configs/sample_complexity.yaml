# Figure 2 of the paper: more asks cost more at first, and teach more for later.
# Settings not given here are those of baseline.yaml.

T: 120
sweep:
  C: [1, 2, 5, 10]    # asks in each state

figure:
  title: Asks in each state
  models: [omniscient, robo_advisor]
