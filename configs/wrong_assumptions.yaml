# Ten-year regret when adaptive and optimal are wrong about her mistakes.
# Algorithm 1 assumes only that she is right on average. It plays its best single C for the baseline.

models: [robo_advisor, adaptive, optimal]
advisor:
  C: 2
  assumed_mistakes: {distribution: uniform, r: 3, bias: 0}
simulation: {trials: 100000}

sweep:
  points:                      # each is one set of overrides
    - {label: "Right: r = 3"}
    - {label: "Too wide: r is 1", investor.mistakes.r: 1}
    - {label: "Far too wide: r is 0", investor.mistakes.r: 0}
    - {label: "Too narrow: assumes r = 1", advisor.assumed_mistakes.r: 1}
    - {label: "Far too narrow: assumes r = 0.2", advisor.assumed_mistakes.r: 0.2}
    - {label: "Another shape: normal, sd 0.5", investor.mistakes.distribution: normal, investor.mistakes.sd: 0.5}
    - {label: "Biased: +1", investor.mistakes.bias: 1}
    - {label: "Biased: −1", investor.mistakes.bias: -1}

figure:
  title: Regret when the assumed mistakes are wrong
