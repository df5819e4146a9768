"""The stage that makes a run visible."""

from collections.abc import Sequence

from scenarium.data_contracts.digests import sha256
from scenarium.data_contracts.inputs import Inputs
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.manifest import Manifest, RunStatus
from scenarium.tasks.publication.workspace import Workspace
from scenarium.tasks.simulation.storing import StoredSet
from scenarium.tasks.stage import recorded_flow_run, stage


@stage
def publish(
    workspace: Workspace, inputs: Inputs, documents: dict[str, bytes], sets: Sequence[StoredSet], status: RunStatus
) -> Folder:
    """Write the documents and the inputs beside the scenarios, then the manifest."""
    files = documents | {file.kept_as: file.content for file in (inputs.config_file, *inputs.files.values())}
    for name, content in files.items():
        workspace.work.write(name, content)
    hashes = {name: sha256(content) for name, content in files.items()}
    hashes |= {name: digest for stored in sets for name, digest in stored.hashes.items()}
    others = {str(found): found for stored in sets for found in stored.other_environments}
    return workspace.publish(Manifest.of(inputs, status, hashes, recorded_flow_run(), list(others.values())))
