# shellcheck shell=bash
# How jobs are launched: "local", or a program such as Kaldi's "run.pl". ./run.sh --cmd overrides both.
export train_cmd=local   # stages 0 to 2
export decode_cmd=local  # later stages, and --audio
