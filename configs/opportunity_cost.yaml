# Figure 4 of the paper: five-year totals as an ask gets dearer.
# Settings not given here are those of baseline.yaml.

T: 60
sweep:
  κ: [0, 0.04%, 0.08%, 0.12%, 0.16%]    # what one ask costs her

figure: {title: Opportunity cost, kind: totals}
