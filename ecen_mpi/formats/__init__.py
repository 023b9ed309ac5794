"""Files in and out: instances, tours, results and checkpoints."""
