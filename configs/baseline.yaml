# A roboadvise experiment. Every key is optional, and these values are the paper's baseline.
# Numbers may be written 0.0008, 8e-4 or 0.08%. Returns and costs are for one period, here a month.
# Results go to results/<name>/, where the name is this file's stem unless you add `name:`.

market:
  risk_free: 0.2%
  states:                      # any number, any names: the risky asset's return in each
    low:    {mean: 0.5%,   volatility: 3%}
    medium: {mean: 0.875%, volatility: 4%}
    high:   {mean: 1.25%,  volatility: 5%}
  transitions:                 # row: from; column: to; in the order of the states
    - [0.92, 0.08, 0.00]
    - [0.04, 0.92, 0.04]
    - [0.00, 0.08, 0.92]
  start: stationary            # or uniform, a state's name, a list of probabilities

portfolios:
  weights: {min: 0.0001, max: 1, step: 0.0001}    # shares of the risky asset on offer

investor:
  theta: {min: 2.2, max: 8.3, step: 0.1}    # possible risk aversions; or a list; or step: continuous
  kappa: 0.08%                 # what one ask costs her
  mistakes: {distribution: uniform, r: 3, bias: 0}    # she answers within r of her true theta
  shared: false                # true: one theta for all states, which allows `scale` and `kinds`
  change: 0                    # the chance in each period that her theta is drawn again, such as 0.3%
  offered: null                # the weights she may pick, such as [0, 50%, 100%]; needs distribution: weight
  inertia: 0                   # the chance that she just repeats her previous answer
  response: 1                  # the chance that she answers an ask; response_sd is how that differs by client
  initiative: {after_change: 0, otherwise: 0}    # her chances of coming forward unasked; needs shared
  risk: {measure: variance}    # or semideviation (with p), or quantile_deviation (with alpha)

advisor:
  C: 5                         # asks in each state; or by state, as {low: 1, medium: 3, high: 2}
  xi: null                     # step of the advisor's own grid; null rounds to theta's grid
  correction: 0                # subtracted from the average answer
  every: 12                    # periods between the asks of periodic and calendar
  # discretion: full           # safer: never more risk than her latest answer; none: she holds that answer

models: [omniscient, robo_advisor, investor_only]    # also never, periodic, calendar, adaptive, optimal

simulation: {periods: 120, periods_per_year: 12, trials: 10000, seed: 0, discount: 1}

sweep: {}                      # such as {advisor.C: [1, 2, 5]}; several keys give their product
