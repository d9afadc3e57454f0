# One θ for all states, which she may change in any month. The manual shows `roboadvise trace` of this.

investor: {shared: true, change: 2%}
models: [robo_advisor, periodic, adaptive]
