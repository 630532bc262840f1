"""Running a job's script: in rounds of batches, on threads or through a queue, and from its notes."""
