# People as logs show them: one θ that rises in a storm, slow change, and some who answer wildly.

investor:
  shared: true
  scale: {low: 0.9, medium: 1, high: 1.2}
  change: 1%
  mistakes: {distribution: weight, lapse: 2%}
  kinds:
    - {fraction: 70%, mistakes: {sd: 5%}}
    - {fraction: 30%, mistakes: {sd: 20%}}
models: [omniscient, robo_advisor, periodic, adaptive]
