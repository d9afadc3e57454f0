"""Limits on input, set well above real use. docs/reference/config.md lists them."""

CONFIG_BYTES = 2_000_000
YAML_DEPTH = 20
YAML_VALUES = 200_000  # counted with every alias expanded
STATES = 100
HIDDEN_STATES = 30
ASSETS = 200
THETA_VALUES = 5_000
KINDS = 20
OFFERED = 1_001
MISTAKE_CELLS = 50_000_000  # distinct laws of answers times the square of the size of Θ
ADVISOR_GRID = 20_000
PORTFOLIOS = 1_000_001
PERIODS = 500_000
TRIALS = 10**12
SWEEP_POINTS = 100_000
COMPARED = 500
RESULT_ROWS = 5_000_000
MAGNITUDE = 1e6  # of any real-valued setting

TABLE_BYTES = 200_000_000  # for a workbook, once unpacked
TABLE_COLUMNS = 2_000
TABLE_ROWS = 5_000_000
TABLE_CELLS = 50_000_000  # rows times columns
WORKBOOK_CELLS = 10_000_000  # a full sheet is past `TABLE_BYTES` sooner, and empty cells are slow to read
CELL_CHARACTERS = 32_767  # as in a spreadsheet
MONEY = 1e15
FITTED_STATES = 6
