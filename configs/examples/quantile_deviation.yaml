# The weighted mean deviation from the 5% quantile, with three distributions of returns.
# On a mix of two assets this utility is linear in the weight, so she goes all in or all out.

market:
  states:
    low:    {mean: 0.5%, volatility: 3%}
    medium: {distribution: student_t, mean: 0.875%, volatility: 4%, df: 5}
    high:   {returns: [-9%, -4%, -1%, 0.5%, 2%, 3%, 6%, 12%]}    # made up; each is equally likely
portfolios:
  weights: {min: 0, max: 1, step: 0.05}
investor:
  theta: {min: 0.5, max: 3, step: 0.05}
  mistakes: {r: 0.5}
  risk: {measure: quantile_deviation, alpha: 0.05}
