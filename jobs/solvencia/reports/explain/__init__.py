"""Where a published figure comes from: its law, parameters, parts, contributors and inputs."""
