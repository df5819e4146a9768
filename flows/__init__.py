"""The pipeline, the Prefect flows that run it, and the functions behind the Python interface."""
