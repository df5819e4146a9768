# A Prefect server, a worker and a dask cluster. Put config.toml and the market data in ./data; runs go to ./data/runs.
# Neither Prefect nor dask asks for a password here, so only the UI is published, and only to this machine.
name: scenarium

x-service: &service
  build:
    context: ..
    dockerfile: deployments/Dockerfile
  restart: unless-stopped
  volumes:
    - ./data:/data
  environment:
    PREFECT_API_URL: http://server:4200/api
    SCENARIUM_CONFIG: /data/config.toml
    SCENARIUM_OUT: /data/runs
    SCENARIUM_SCHEDULER: tcp://scheduler:8786

services:
  server:
    <<: *service
    command: prefect server start --host 0.0.0.0 --port 4200
    environment:
      PREFECT_HOME: /prefect
      PREFECT_UI_API_URL: http://127.0.0.1:4200/api
    volumes:
      - prefect:/prefect
    ports:
      - 127.0.0.1:4200:4200
    healthcheck:
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:4200/api/health')"]
      interval: 5s
      retries: 40

  register:
    <<: *service
    restart: "no"
    command: sh -c "python create_pool.py && prefect --no-prompt deploy --all"
    depends_on:
      server:
        condition: service_healthy

  worker:
    <<: *service
    command: prefect worker start --pool scenarium --type process --install-policy never
    depends_on:
      register:
        condition: service_completed_successfully

  scheduler:
    <<: *service
    command: dask scheduler --host 0.0.0.0 --port 8786 --dashboard-address 127.0.0.1:0

  dask-worker:
    <<: *service
    command: dask worker tcp://scheduler:8786 --nthreads 2 --dashboard-address 127.0.0.1:0
    deploy:
      replicas: 2
    depends_on:
      - scheduler

volumes:
  prefect:
