"""The tables of a lab. The migrations create them, and the triggers that guard them."""

from models.calibration import (
    Calibration,
    CalibrationPoint,
    Certificate,
    Instrument,
    ZeroCheck,
)
from models.campaign import Campaign, ImportedFile, LogEntry, Preference, RigFile
from models.run import Block, Gap, Headline, Note, Revision, Run, RunCertificate, RunFlag, Stream
from models.study import Study, StudyRun

__all__ = [
    "Block",
    "Calibration",
    "CalibrationPoint",
    "Campaign",
    "Certificate",
    "Gap",
    "Headline",
    "ImportedFile",
    "Instrument",
    "LogEntry",
    "Note",
    "Preference",
    "Revision",
    "RigFile",
    "Run",
    "RunCertificate",
    "RunFlag",
    "Stream",
    "Study",
    "StudyRun",
    "ZeroCheck",
]
