# Regret over horizons from one year to forty. The best C grows with the horizon.

models: [robo_advisor, adaptive, optimal]
simulation: {trials: 100000}
sweep:
  simulation.periods: [12, 36, 60, 120, 240, 360, 480]
  advisor.C: [2, 5]

figure:
  title: Regret by horizon
