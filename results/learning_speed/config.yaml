name: learning_speed
market:
  quoted: per_period
  risk_free: 0.002
  states:
    low: {mean: 0.005, volatility: 0.03}
    medium: {mean: 0.00875, volatility: 0.04}
    high: {mean: 0.0125, volatility: 0.05}
  transitions:
  - [0.92, 0.08, 0.0]
  - [0.04, 0.92, 0.04]
  - [0.0, 0.08, 0.92]
  start: stationary
portfolios:
  weights: {min: 0.0001, max: 1.0, step: 0.0001}
investor:
  theta: {min: 2.2, max: 8.3, step: 0.1}
  prior: null
  fixed_theta: null
  shared: false
  scale: 1.0
  change: 0.0
  kinds: null
  offered: null
  inertia: 0.0
  response: 1.0
  response_sd: 0.0
  initiative: {after_change: 0.0, otherwise: 0.0}
  kappa: 0.0008
  mistakes: {distribution: uniform, r: 3.0, sd: null, centre: portfolio, bias: 0.0, lapse: 0.0, lapse_shares: null}
  risk: {measure: variance, p: 2.0, alpha: 0.05}
  views: null
  assumed_market: null
  own: null
  options: {}
advisor:
  C: 5
  xi: null
  correction: 0.0
  every: 12
  max_gap: null
  min_gap: 1
  discount: 1.0
  discretion: full
  options: {}
  sees: state
  assumed_market: null
  assumed_mistakes: {distribution: null, r: null, sd: null, bias: null, lapse: null, lapse_shares: null}
  assumed_change: null
  assumed_prior: null
models: [omniscient, robo_advisor, investor_only]
simulation: {periods: 120, periods_per_year: 12, trials: 10000, cohort: null, seed: 0, discount: 1.0, by_period: false, by_investor: false, by_trial: false, precision: null, estimator: auto}
sweep: {}
figure: {title: Learning speed, size: null, font_size: null, footnote: true, kind: auto, models: null, x: null, y: null, panels: null, close_up: true, x_scale: auto, y_scale: auto}
