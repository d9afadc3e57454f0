"""People's tables, and what is done with them: calibration, backtest and client advice."""
