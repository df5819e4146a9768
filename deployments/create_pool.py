"""Create the work pool. `prefect work-pool create` would make the server fetch metadata from the internet."""

from prefect.client.orchestration import get_client
from prefect.client.schemas.actions import WorkPoolCreate
from prefect.workers.process import ProcessWorker


def main() -> None:
    template = ProcessWorker.get_default_base_job_template()
    with get_client(sync_client=True) as client:
        client.create_work_pool(
            WorkPoolCreate(name="scenarium", type="process", base_job_template=template), overwrite=True
        )


if __name__ == "__main__":
    main()
