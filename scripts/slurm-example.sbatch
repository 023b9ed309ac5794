#!/usr/bin/env bash
# A solve that survives its time limit and preemption.
# Submit it with `sbatch scripts/slurm-example.sbatch INSTANCE [OPTION...]`, after filling in the
# two lines that load your site's MPI and your virtual environment.
#SBATCH --job-name=ecen-mpi
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=32
#SBATCH --cpus-per-task=1
#SBATCH --threads-per-core=1
#SBATCH --mem-per-cpu=1G
#SBATCH --time=01:00:00
#SBATCH --signal=USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

# module load openmpi
# source ~/ecen-venv/bin/activate

# Two minutes before the end, Slurm sends SIGUSR1 to the ranks, which save and exit with 128 + 10.
# A preemption with a grace time sends SIGTERM, for 128 + 15. After `scancel`, Slurm requeues nothing.
# A requeued job keeps its id, so the same line finds the checkpoint and goes on.
# `srun --mpi=list` shows the choices: usually pmix for Open MPI, and pmi2 for MPICH.
srun --mpi="${SLURM_MPI_TYPE:-pmix}" --cpu-bind=cores ecen-mpi --effort 100 "$@" \
    --checkpoint "ecen-$SLURM_JOB_ID.checkpoint" --resume \
    --tour "ecen-$SLURM_JOB_ID.tour" --json >"ecen-$SLURM_JOB_ID.json"
status=$?

if [ "$status" = 138 ] || [ "$status" = 143 ]; then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
