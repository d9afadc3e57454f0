# How often to ask a client who changes slowly. Give it to `roboadvise tune`.
# 0.3% a month follows from the meta-analysis of Bagaïni and others (2025, Nature Human Behaviour).

investor: {shared: true, change: 0.3%}
models: [never, robo_advisor, periodic, calendar, adaptive]
simulation: {trials: 18000}
