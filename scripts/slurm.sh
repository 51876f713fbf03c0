#!/usr/bin/env bash
# A Slurm job that stops dropmpi before its time limit and queues itself again, until the run ends.
#   sbatch --ntasks=64 --time=4:00:00 slurm.sh CASE.toml [DIR [dropmpi's options]]
# Load your modules first, or add them below. DROPMPI names the binary, and LAUNCHER replaces mpirun.
#SBATCH --job-name=dropmpi
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

case_file=${1:?give a case file}
folder=${2:-$(basename "$case_file" .toml).out}
shift $(($# > 1 ? 2 : 1))

# After `scancel` or pre-emption, Open MPI would leave its ranks only two seconds.
export OMPI_MCA_odls_base_sigkill_timeout=${OMPI_MCA_odls_base_sigkill_timeout:-10}

left=$(squeue --noheader --jobs "$SLURM_JOB_ID" --format %L)
limit=()
if [[ $left =~ ^(([0-9]+)-)?(([0-9]+):)?([0-9]+):([0-9]+)$ ]]; then
    part() { echo $((10#${BASH_REMATCH[$1]:-0})); }
    seconds=$(((($(part 2) * 24 + $(part 4)) * 60 + $(part 5)) * 60 + $(part 6)))
    # What is kept back covers the start and the end of the ranks.
    limit=(--wall-time $((seconds - (seconds > 600 ? 60 : seconds / 10))))
fi

read -ra launcher <<<"${LAUNCHER:-mpirun -n $SLURM_NTASKS}"
"${launcher[@]}" "${DROPMPI:-dropmpi}" "$case_file" --output "$folder" --restart "${limit[@]}" "$@"

value() { sed -n "s/^  \"$1\": \(.*\),\$/\1/p" "$folder/summary.json"; }
[[ $(value status) == '"stopped"' && $(value reason) =~ wall-time|SIGUSR ]] || exit 0
if [[ $(value steps) == "$(value first_step)" ]]; then
    echo "error: the time limit is too short for a single step" >&2
    exit 1
fi
scontrol requeue "$SLURM_JOB_ID"
