"""`python -m ecen_mpi` is the `ecen-mpi` command."""

from ecen_mpi.cli import main

main()
