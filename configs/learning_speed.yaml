# Figure 1 of the paper: how fast does the robo-advisor catch up with one who knows θ?
# Settings not given here are those of baseline.yaml.

κ: 0.08%    # what one ask costs her
r: 3        # her largest mistake, in units of θ
C: 5        # asks in each state
T: 120

figure: {title: Learning speed}
