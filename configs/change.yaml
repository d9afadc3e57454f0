# Regret and asks as she changes faster, and what it costs adaptive to assume the wrong rate.

investor: {shared: true}
models: [periodic, adaptive]
simulation: {trials: 100000}
sweep:
  points:
    - {label: knows the rate}
    - {label: at least yearly, advisor.max_gap: 12}
    - {label: assumes no change, advisor.assumed_change: 0}
    - {label: assumes 0.5%, advisor.assumed_change: 0.5%}
    - {label: assumes 5%, advisor.assumed_change: 5%}
  investor.change: [0, 0.5%, 1%, 2%, 3%, 4%, 5%]

figure:
  title: Regret and asks by the rate of change
  kind: regret_and_asks
