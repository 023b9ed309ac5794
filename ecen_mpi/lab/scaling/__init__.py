"""Speed-up against rank count: measured by starting runs, and predicted from one."""
