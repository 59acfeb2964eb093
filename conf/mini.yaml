# A few minutes of synthetic speech, to show every stage working. Its scores say nothing about quality.
# conf/defaults.yaml lists every setting.
name: mini                    # results go to data/mini and exp/mini

data:
  train: {corpus: timed, path: "${BREAKSMOOTH_ROOT}/local/mini/train"}
  dev: {corpus: timed, path: "${BREAKSMOOTH_ROOT}/local/mini/dev"}
  test: {corpus: timed, path: "${BREAKSMOOTH_ROOT}/local/mini/test"}

sets:
  train: [train]              # trains the GMMs and the prior
  dev: [dev]                  # chooses the best setting
  test: [test]                # is only reported

gmm:
  iterations: 5               # enough for so little data

smoothing:
  alpha: [30, 80]             # larger values give longer segments; after a change, ./run.sh --stage 5
  delta: 30                   # the longest segment, in seconds

systems:
  uniform: [15]

translation:
  apertium: [eng-spa, es-fr]  # English to French through Spanish: apt install apertium-eng-spa apertium-fr-es
  optional: true              # without it, BLEU is not run

report:
  aim: f1                     # what exp/mini/report/best.yaml is chosen by: f1, wer, bleu or gold_bleu
