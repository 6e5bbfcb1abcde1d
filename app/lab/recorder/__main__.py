"""The detached recorder: `python -m app.lab.recorder FOLDER CAMPAIGN IDLE_SECONDS`."""

import logging
import sys
from pathlib import Path

from app.errors import Refusal
from app.lab.recorder.service import serve

if __name__ == "__main__":
    logging.basicConfig(format="%(asctime)s %(message)s")
    try:
        serve(Path(sys.argv[1]), sys.argv[2], float(sys.argv[3]))
    except Refusal as refusal:
        sys.exit(str(refusal))
