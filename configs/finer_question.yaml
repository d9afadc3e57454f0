# What is a finer question worth? She picks from 3, 5, 11 or 101 evenly spaced weights.

investor:
  shared: true
  change: 0.3%
  mistakes: {distribution: weight, sd: 10%}
advisor: {every: 30}
models: [never, periodic, calendar, adaptive]
simulation: {trials: 100000}
sweep:
  - {label: 3 options, investor.offered: {step: 50%}}
  - {label: 5 options, investor.offered: {step: 25%}}
  - {label: 11 options, investor.offered: {step: 10%}}
  - {label: 101 options, investor.offered: {step: 1%}}

figure:
  title: What is a finer question worth?
