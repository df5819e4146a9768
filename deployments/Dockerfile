# Build from the top of the repository: docker build -f deployments/Dockerfile .
FROM python:3.11-slim

COPY . /opt/scenarium
RUN pip install --no-cache-dir -c /opt/scenarium/constraints.txt "/opt/scenarium[s3]"

# Prefect's own commands start before Scenarium can switch their telemetry off.
ENV DO_NOT_TRACK=1 \
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY=false \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT=false \
    PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS=false

WORKDIR /opt/scenarium/deployments
