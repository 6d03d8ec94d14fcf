"""`solvencia.toml` and the workspace around it."""
