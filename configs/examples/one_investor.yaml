# One investor, who grows more cautious as the market gets rougher. Advisors still know only the prior.

investor:
  fixed_theta: {low: 3, medium: 4.5, high: 6}
models: [omniscient, robo_advisor, optimal]
