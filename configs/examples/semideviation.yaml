# A catalogue of named portfolios, judged by the central semideviation of order 2.
# Several values of theta pick the same portfolio; `roboadvise check` shows which.

portfolios:
  catalogue:
    cash:
      low:    &safe {mean: 0.2%, volatility: 0}
      medium: *safe
      high:   *safe
    cautious:
      low:    {mean: 0.3%,  volatility: 0.7%}
      medium: {mean: 0.42%, volatility: 0.9%}
      high:   {mean: 0.52%, volatility: 1.1%}
    bold:
      low:    {mean: 0.5%,   volatility: 3%}
      medium: {mean: 0.875%, volatility: 4%}
      high:   {mean: 1.25%,  volatility: 5%}
investor:
  theta: {min: 0.05, max: 0.5, step: 0.01}    # a deviation is far larger than a variance, so theta is smaller
  mistakes: {r: 0.1}
  risk: {measure: semideviation, p: 2}
models: [omniscient, robo_advisor, adaptive, investor_only]
