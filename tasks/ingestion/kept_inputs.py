"""A run's inputs, from its own copies alone."""

from scenarium.data_contracts.config.loading import parse_config
from scenarium.data_contracts.input_file import InputFile
from scenarium.data_contracts.inputs import CONFIGURATION, Inputs
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.manifest import Manifest


def kept_inputs(run: Folder) -> Inputs:
    manifest = Manifest.read(run)
    files = {
        role: InputFile(role, kept.source, manifest.read_file(run, kept.kept_as))
        for role, kept in manifest.inputs.items()
    }
    config_file = files.pop(CONFIGURATION)
    overrides = tuple(manifest.overrides)
    if "sobol_order" not in manifest.settings["simulation"]:
        overrides += ("simulation.sobol_order=alternating",)
    config = parse_config(config_file.content, config_file.source, manifest.valuation_date, overrides)
    return Inputs(manifest.valuation_date, config, config_file, overrides, files, are_kept=True)
