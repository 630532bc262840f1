"""`python -m worker` is one worker. `tranchery serve` and `tranchery worker` run several, and restart them."""

from worker.lifeline import reporting_failure

if __name__ == "__main__":
    with reporting_failure():
        from worker.process import main

        main()
