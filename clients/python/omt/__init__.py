"""Diffusion maps from striped illumination. docs/python.md and docs/microscopes.md are the manual."""

from ._batch import process_folder
from ._client import Client
from ._errors import Error, FramesLost, QualityWarning, Timeout
from ._forwarder import Forwarder
from ._micromanager import MicroManager, PycroManager
from ._offline import Reconstruction, reconstruct, reconstruct_files
from ._result import Result
from ._subscription import Events, Results
from ._table import Table

__all__ = [
    "Client",
    "Error",
    "Events",
    "Forwarder",
    "FramesLost",
    "MicroManager",
    "PycroManager",
    "QualityWarning",
    "Reconstruction",
    "Result",
    "Results",
    "Table",
    "Timeout",
    "process_folder",
    "reconstruct",
    "reconstruct_files",
]
