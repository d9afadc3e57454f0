# What remembering earns, apart from what knowing the clients earns. All four ask in the same months.

investor: {shared: true, change: 0.3%}
advisor: {every: 30}
models: [periodic, remembering:average_answer, remembering:latest_answer_weighed, calendar]
simulation: {trials: 100000}
figure: {kind: regret}
