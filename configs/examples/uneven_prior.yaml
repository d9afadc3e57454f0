# Five kinds of client, unevenly spaced and not equally common.

investor:
  theta: [2.5, 3, 4, 5.5, 8]
  prior: [1, 3, 4, 3, 1]       # weights; they need not sum to 1
  mistakes: {r: 2}
advisor: {C: 2}
models: [omniscient, robo_advisor, adaptive]
