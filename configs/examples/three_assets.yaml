# Stocks, bonds and gold, with a cap on gold and one view of hers. The figures are made up, and monthly.

market:
  assets: [stocks, bonds, gold]
  risk_free: 0.2%
  states:
    calm:
      mean: [0.8%, 0.3%, 0.3%]
      volatility: [3%, 1.2%, 4%]
      correlation: [[1, 0.1, 0], [0.1, 1, 0.2], [0, 0.2, 1]]
    storm:
      mean: [0.8%, 0.3%, 0.5%]
      volatility: [6%, 1.7%, 5.5%]
      correlation: [[1, -0.3, -0.1], [-0.3, 1, 0.3], [-0.1, 0.3, 1]]
  transitions: [[0.97, 0.03], [0.08, 0.92]]
portfolios:
  frontier:
    max: {gold: 15%}
investor:
  views:
    beliefs:
      - {portfolio: {gold: 1, bonds: -1}, mean: 0.2%, states: [calm]}    # gold beats bonds by 0.2% a month
models: [omniscient, robo_advisor, periodic, adaptive]
