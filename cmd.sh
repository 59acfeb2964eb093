# shellcheck shell=bash
# How jobs are launched: "local", "slurm", "grid_engine", or a program such as Kaldi's "queue.pl --mem 2G".
# conf/cluster.yaml sets memory, time, queue and concurrency. ./run.sh --cmd overrides both lines.
export train_cmd=local   # stages 0 to 2
export decode_cmd=local  # later stages, and --audio
