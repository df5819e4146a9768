# Register with `prefect --no-prompt deploy --all --prefect-file deployments/prefect.yaml`.
# SCENARIUM_CONFIG and SCENARIUM_OUT are paths as the worker sees them. SCENARIUM_SCHEDULER may be empty.
name: scenarium

# The flows come from the installed package, so there is no code to fetch.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: .

definitions:
  pool: &pool
    name: scenarium
    job_variables:
      env:
        PREFECT_LOGGING_EXTRA_LOGGERS: scenarium
  parameters: &parameters
    config: "{{ $SCENARIUM_CONFIG }}"
    out: "{{ $SCENARIUM_OUT }}"
    scheduler: "{{ $SCENARIUM_SCHEDULER }}"

deployments:
  - name: monthly
    entrypoint: scenarium.flows.production.monthly_run
    work_pool: *pool
    parameters: *parameters
    schedules:
      # Keep this time zone the same as schedule.timezone in the configuration.
      - cron: "0 6 3 * *"
        timezone: UTC

  - name: backfill
    entrypoint: scenarium.flows.production.backfill
    work_pool: *pool
    parameters: *parameters
