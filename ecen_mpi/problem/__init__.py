"""What is asked and what is answered: instances, metrics, options and results."""
