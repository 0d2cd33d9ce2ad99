#!/bin/bash
# Solves a problem file as a Slurm job array, and merges the shards when all have ended.
#
#   sbatch --array=1-8 sweep.sbatch problems.toml out [flags for phirun]
#
# The results and the report are then in out/merged. Submitting it again repeats only what is
# missing or has changed. Set PHIRUN if the command is not on the PATH.
#
#SBATCH --job-name=phirun
#SBATCH --output=phirun-%A_%a.log
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=1
#SBATCH --time=01:00:00
set -euo pipefail

usage="usage: sbatch --array=1-N sweep.sbatch FILE.toml OUT [flags]"
: "${SLURM_ARRAY_JOB_ID:?$usage}" "${2:?$usage}"
phirun=${PHIRUN:-phirun} file=$1 out=$2
shift 2

# The first task submits the merge. With afterany it also runs if a shard fails, and names what is missing.
if [[ $SLURM_ARRAY_TASK_ID == "$SLURM_ARRAY_TASK_MIN" ]]; then
	sbatch --job-name=phirun-merge --output="phirun-$SLURM_ARRAY_JOB_ID-merge.log" \
		--dependency="afterany:$SLURM_ARRAY_JOB_ID" --partition="$SLURM_JOB_PARTITION" \
		${SLURM_JOB_ACCOUNT:+--account="$SLURM_JOB_ACCOUNT"} --time=00:30:00 \
		/dev/stdin "$phirun" "$out" "$SLURM_ARRAY_TASK_COUNT" <<-'MERGE' || echo "cannot submit the merge: run phirun report by hand" >&2
		#!/bin/bash
		exec "$1" report "$2"/shard-*-of-"$3" --out "$2/merged"
	MERGE
fi

# A folder for each shard needs no locks from the shared file system. exec lets Slurm's SIGTERM reach
# phirun, which saves the runs under way.
shard=$(((SLURM_ARRAY_TASK_ID - SLURM_ARRAY_TASK_MIN) / ${SLURM_ARRAY_TASK_STEP:-1} + 1))
export GOMAXPROCS=${SLURM_CPUS_PER_TASK:-1}
exec "$phirun" "$file" --shard slurm --out "$out/shard-$shard-of-$SLURM_ARRAY_TASK_COUNT" \
	--resume --no-report "$@"
