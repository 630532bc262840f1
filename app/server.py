"""`python -m app.server FD` is the API, on a listening socket that it inherits from `tranchery serve`."""

import sys

from worker.lifeline import reporting_failure
from worker.memory import importing

if __name__ == "__main__":
    with reporting_failure():
        with importing():
            from app.process import main

        main(int(sys.argv[1]))
