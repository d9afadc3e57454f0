# Regret and asks as she changes faster, and what it costs adaptive to assume the wrong rate.

investor: {shared: true}
models: [never, adaptive]
simulation: {trials: 100000}
sweep:
  points:
    - {label: knows the rate}
    - {label: assumes no change, advisor.assumed_change: 0}
    - {label: assumes 0.3%, advisor.assumed_change: 0.3%}
    - {label: assumes 2%, advisor.assumed_change: 2%}
  investor.change: [0, 0.1%, 0.3%, 0.6%, 1%, 1.5%, 2%]

figure:
  title: Regret and asks by the rate of change
  kind: regret_and_asks
