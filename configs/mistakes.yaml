# Figure 3 of the paper: larger mistakes slow the learning down.
# The investor alone is drawn at her best, r = 0. Settings not given here are those of baseline.yaml.

T: 120
sweep:
  r: [0, 1, 2, 3]    # her largest mistake, in units of θ

figure: {title: Size of her mistakes}
