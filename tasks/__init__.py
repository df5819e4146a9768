"""One Prefect task for each stage of the pipeline."""
