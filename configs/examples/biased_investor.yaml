# She overstates her risk aversion. Paired points give each bias its own correction,
# and the product with advisor.C tries each pair twice.

models: [robo_advisor]
sweep:
  points:
    - {label: no bias}
    - {label: bias ignored,   investor.mistakes.bias: 1}
    - {label: bias corrected, investor.mistakes.bias: 1, advisor.correction: 1}
  advisor.C: [2, 5]
