"""The HTTP front end, and the launcher behind `tranchery serve`."""
