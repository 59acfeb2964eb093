# Which cuts a neural translator wants: studio lectures, recognised by Moonshine and put into French by T5.
# docs/translation.md has the result. BREAKSMOOTH_DATA names the folder that holds corpora/.
name: translation

data:
  dev: {corpus: timed, path: "${BREAKSMOOTH_DATA:-../shared}/corpora/lectures/dev"}
  # Its Portuguese subtitles are only for the comparison with Apertium.
  test: {corpus: timed, path: "${BREAKSMOOTH_DATA:-../shared}/corpora/lectures/test", target_language: pt}

sets:
  dev: [dev]
  test: [test]

smoothing:
  alpha: [10, 20, 30, 50, 80]

systems:
  shout: false
  uniform: []
  presets: [asr, lexical]
  swept: [sentences, accurate]

translation:
  model: google-t5/t5-small
  target_language: fr
  reference: model            # the lectures have no French, so BLEU is against a model-made reference

report:
  aim: bleu
