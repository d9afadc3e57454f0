# The case of the paper's appendix: no last period, and each one weighs 1% less than the one before.

simulation: {periods: infinite, discount: 0.99}
