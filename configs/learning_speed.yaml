# The paper's first figure: how fast does the robo-advisor catch up with one who knows theta?
# These are the baseline settings; baseline.yaml spells out the rest.

investor:
  kappa: 0.08%                 # what one ask costs her
  mistakes: {r: 3}             # she answers within r of her true theta
advisor:
  C: 5                         # asks in each state
simulation: {periods: 120, trials: 10000}

figure:
  title: Learning speed
