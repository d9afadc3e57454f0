# The baseline of Alsabah, Capponi, Ruiz Lacedelli and Stern. Every key is optional, and these are the defaults.
# A period is a month. Numbers may be written 0.0008, 8e-4 or 0.08%. A key may go by its symbol or by its name.

states:                        # any number, with any names: the risky asset's return in one period
  low:    {mean: 0.5%,   volatility: 3%}
  medium: {mean: 0.875%, volatility: 4%}
  high:   {mean: 1.25%,  volatility: 5%}
transitions:                   # from each state, the chance of each in the next period
  low:    {low: 0.92, medium: 0.08}
  medium: {low: 0.04, medium: 0.92, high: 0.04}
  high:   {medium: 0.08, high: 0.92}
risk_free: 0.2%                # the safe asset's return

Θ: {min: 2.2, max: 8.3, step: 0.1}    # or theta: the risk aversions that an investor may have
r: 3                           # her mistakes: she answers as if her θ were up to r away
κ: 0.08%                       # or kappa: what one ask costs her, as a share of her wealth
C: 5                           # the robo-advisor's asks in each state
ξ: null                        # or xi: the step to which it rounds its estimate; null for Θ's own

T: 120                         # or periods: the horizon
γ: 1                           # the discount for each period
trials: 10000
seed: 0

models: [omniscient, robo_advisor, investor_only]    # also never, periodic, calendar, adaptive, optimal
sweep: {}                      # such as {C: [1, 2, 5]}; several keys give every combination
figure: {kind: auto}           # and such as title: "", size: [3.4, 2.6], font_size: 8
