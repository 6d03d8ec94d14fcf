"""New workspaces: empty templates, and a made-up group generated from a seed."""
