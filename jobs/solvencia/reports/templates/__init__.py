"""The reporting templates of a published run, their validations, and their files."""
