# What does it cost not to know the market, beside not knowing θ?
# Settings not given here are those of baseline.yaml.

models:
  - never
  - robo_advisor
  - {model: roboadvise_cli.examples:weigh_the_states, label: Weighs the states}
trials: 200000

sweep:
  - {label: Only θ unknown}
  - label: Only returns misjudged
    Θ: [5.2]    # everyone has this θ, so the advisor knows it
    advisor.assumed_market: &low_premium    # each risk premium is taken to be 30% lower
      states: {low: {mean: 0.41%}, medium: {mean: 0.6725%}, high: {mean: 0.935%}}
  - {label: Only the state hidden, Θ: [5.2], sees: returns}
  - {label: "θ unknown, returns misjudged", advisor.assumed_market: *low_premium}
  - label: θ unknown, both misjudge returns
    advisor.assumed_market: *low_premium
    investor.assumed_market: *low_premium
  - {label: "θ unknown, state hidden", sees: returns}

figure: {title: The cost of what the advisor does not know}
