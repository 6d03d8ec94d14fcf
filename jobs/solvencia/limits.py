"""What may be asked for, shared by the settings and the command line."""

MIN_REPLICATES = 100
MAX_REPLICATES = 100_000_000
MIN_SCENARIOS, MAX_SCENARIOS = 10_000, 10_000_000

# Of delivered files. Real tables pack to a thirtieth at best, and a bomb to a thousandth.
MAX_UNPACKED_BYTES, MAX_WORKBOOK_BYTES = 200_000_000_000, 4_000_000_000
MAX_PACKING_RATIO, ANY_RATIO_BELOW_BYTES = 250, 50_000_000
MAX_FILES_IN_AN_ARCHIVE = 1_000
MAX_LINE_CHARACTERS, MAX_CELL_CHARACTERS, MAX_COLUMNS = 100_000, 10_000, 2_000
MAX_SHEET_ROWS = 1_048_576
MAX_BROKEN_ROWS = 10_000

# With the libraries' pauses, these ride out a few seconds. A longer outage fails the stage.
S3_ATTEMPTS, S3_CONNECT_SECONDS, S3_REQUEST_SECONDS = 5, 10, 120

RESERVING_METHODS = (
    *("chain_ladder", "mack", "odp", "bootstrap", "calibrated", "bf", "cape_cod"),
    *("incurred_chain_ladder", "incurred_bf", "incurred_cape_cod", "expected_loss_ratio"),
    *("alonso", "lopez_amounts", "lopez_factors", "lopez_standardised"),
)
