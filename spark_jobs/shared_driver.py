"""In local mode, runs the other scripts of this folder one after another, as a run's tasks ask for them."""

import sys
from pathlib import Path

from hinflow.base.state.run_records import RunRecord
from hinflow.pipeline.driver.driver_loop import serve_requests
from hinflow.pipeline.driver.shared_driver import Driver

if __name__ == "__main__":
    serve_requests(Driver(RunRecord(Path(sys.argv[1])), Path(sys.argv[2])))
