"""`python -m worker` is one worker. `tranchery serve` and `tranchery worker` run several, and restart them."""

from worker.lifeline import reporting_failure
from worker.memory import importing

if __name__ == "__main__":
    with reporting_failure():
        with importing():
            from worker.process import main

        main()
