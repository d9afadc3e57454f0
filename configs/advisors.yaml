# Every advisor on the baseline: how regret builds up over ten years.
# adaptive and optimal know the prior and the distribution of her mistakes. Algorithm 1 knows neither.

models:
  - omniscient
  - robo_advisor
  - adaptive
  - optimal
  - roboadvise_cli.examples:ask_once_a_year
  - investor_only
simulation: {trials: 1000000, by_period: true}

figure:
  title: Regret of each advisor
  kind: cumulative_regret
