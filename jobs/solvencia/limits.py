"""What may be asked for, shared by the settings and the command line."""

MIN_REPLICATES = 100
MAX_REPLICATES = 100_000_000

# With the libraries' pauses, these ride out a few seconds. A longer outage fails the stage.
S3_ATTEMPTS, S3_CONNECT_SECONDS, S3_REQUEST_SECONDS = 5, 10, 120

RESERVING_METHODS = (
    *("chain_ladder", "mack", "odp", "bootstrap", "calibrated", "bf", "cape_cod"),
    *("incurred_chain_ladder", "incurred_bf", "incurred_cape_cod", "expected_loss_ratio"),
    *("alonso", "lopez_amounts", "lopez_factors", "lopez_standardised"),
)
