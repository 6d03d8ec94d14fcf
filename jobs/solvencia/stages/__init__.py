"""The stages of the close. Nothing is imported here, so that a DAG can read `order` cheaply."""
