# Her mistakes, the safe rate and C may each differ by state. C = 0 never asks.

market:
  risk_free: {low: 0.25%, medium: 0.2%, high: 0.15%}
  start: high
investor:
  mistakes: {distribution: normal, sd: 1, r: {low: 1, medium: 2, high: 3}}
advisor:
  C: {low: 0, medium: 3, high: 2}
