# The real recordings behind docs/results.md; docs/recipe.md describes them.
# BREAKSMOOTH_DATA names the folder that holds corpora/. conf/defaults.yaml lists every setting.
name: shared

data:
  train: {corpus: timed, path: "${BREAKSMOOTH_DATA:-../shared}/corpora/readings/train"}
  dev: {corpus: timed, path: "${BREAKSMOOTH_DATA:-../shared}/corpora/readings/dev"}
  test: {corpus: timed, path: "${BREAKSMOOTH_DATA:-../shared}/corpora/readings/test"}
  talks: {corpus: timed, path: "${BREAKSMOOTH_DATA:-../shared}/corpora/talks"}
  prompts: {corpus: mustc, path: "${BREAKSMOOTH_DATA:-../shared}/corpora/prompts", split: tst}

sets:
  train: [train]
  dev: [dev]
  test: [test, talks, prompts]

prior:
  sources: [train]
  compare:                    # fitted and plotted, but not used
    conference_talks: "${BREAKSMOOTH_DATA:-../shared}/corpora/durations"
    ami_meetings: "${BREAKSMOOTH_DATA:-../shared}/corpora/ami/ami_public_manual_1.6.2-subset.zip"

smoothing:
  alpha: [30, 80, 300]        # after a change, ./run.sh --config conf/shared.yaml --stage 5

systems:
  uniform: [15]
  presets: [sentences, asr, lexical]
  silences: [0.5]
  kl2: true

translation:
  apertium: [eng-spa, es-fr]  # English to French through Spanish: apt install apertium-eng-spa apertium-fr-es
