# The paper's Table 1 on studio lectures, from English speech to Portuguese, by Apertium.
# That always favours long segments: to choose cuts for a neural translator, see conf/translation.yaml.
# BREAKSMOOTH_DATA names the folder that holds corpora/. conf/defaults.yaml lists every setting.
name: lectures

data:
  train: {corpus: timed, path: "${BREAKSMOOTH_DATA:-../shared}/corpora/readings/train"}
  # The references are the subtitles beside the audio. To choose a setting, add lectures/dev under sets.dev.
  test: {corpus: timed, path: "${BREAKSMOOTH_DATA:-../shared}/corpora/lectures/test", target_language: pt}

sets:
  train: [train]
  test: [test]

prior:
  compare:                    # fitted and plotted, but not used
    conference_talks: "${BREAKSMOOTH_DATA:-../shared}/corpora/durations"
    ami_meetings: "${BREAKSMOOTH_DATA:-../shared}/corpora/ami/ami_public_manual_1.6.2-subset.zip"

smoothing:
  alpha: [10, 30, 80, 300]    # after a change, ./run.sh --config conf/lectures.yaml --stage 5

systems:
  uniform: [15]
  presets: [asr, lexical]
  swept: [sentences]
  silences: [0.5]
  kl2: true

translation:
  apertium: [eng-spa, es-pt_BR]  # through Spanish: apt install apertium-eng-spa apertium-es-pt
  target_language: pt
