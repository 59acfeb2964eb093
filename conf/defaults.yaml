# Every setting, with its default. A config needs only the keys that it changes.
# One key can be set on the command line: --set smoothing.alpha=30
# Paths start at the working directory, and may use ~, ${NAME} and ${NAME:-default}. Times are in seconds.

name: default                 # results go to data/NAME and exp/NAME; without this key, the config file's name
preset: paper                 # for --audio and `breaksmooth segment`

data: {}                      # the corpora of stage 0, each under a name of your choice; see docs/corpora.md
#  train:
#    corpus: timed            # timed (audio with STM or RTTM), ami, tedlium, iwslt, mustc or kaldi
#    path: corpora/train
#    split: null              # for ami, tedlium, iwslt and mustc
#    annotations: null        # where the references are, if not with the audio
#    microphone: Mix-Headset  # for ami
#    target_language: fr      # of the reference translations

sets:                         # names from data
  train: []                   # for training; with none, the shipped models are used
  dev: []                     # scored, and used to choose the best setting
  test: []                    # scored only

audio:
  channel: null               # counted from 0; null mixes the channels
  allow_pipes: true           # false refuses commands in wav.scp

features:                     # stage 1
  kind: plp                   # or mfcc; the shipped GMMs need plp

gmm:                          # stage 2
  speech_components: 12
  nonspeech_components: 5
  iterations: 15
  labels: words               # word times where a recording has them; or segments
  seed: 0

prior:                        # stage 3
  sources: []                 # set names, or paths of times (segments, STM, RTTM, yaml); with none, sets.train
  compare: {}                 # NAME: source, for other domains to fit and plot beside it

candidates:                   # stage 4
  min_duration: 0.1           # of speech and of non-speech in the HMM
  self_transition: 0.9

smoothing:                    # stage 5
  alpha: null                 # the weight of the prior: larger gives longer segments. One value, or a list to
                              # sweep. null means [30, 80] in the recipe, and otherwise the preset's own
  delta: 30.0                 # the longest segment, padding included
  padding: null               # kept on each side of the speech; null means the preset's own
  distribution: lognormal     # or gamma
  break_score: log_odds       # or printed, for equation 3 exactly as in the paper; see docs/method.md

systems:                      # what stage 5 compares with break smoothing
  manual: true                # the reference segments
  simple: true                # the HMM alone
  simple_min_duration: 0.5
  shout: true                 # trains itself on each recording
  uniform: [300.0]            # one system for each length

detectors: {}                 # other detectors' output, each scored as a system; see docs/downstream.md
#  silero:
#    path: silero/{set}.rttm  # segments, RTTM or yaml; or frame probabilities as ark, scp, or a folder of .npy or .txt
#    smooth: false            # true also uses it as the candidates for break smoothing, at each alpha
#    frame_shift: 0.01        # of probabilities
#    threshold: 0.5

recognition:                  # stage 7
  engine: moonshine           # or pocketsphinx, whisper, command, none
  model: null                 # for whisper, a name or a folder; for moonshine, a folder in place of tiny-en
  language: en
  command: null               # for engine: command, such as "local/my_decode.sh {data} {out}"

translation:                  # stage 8; with neither command nor apertium, only the input is written
  command: null               # one line in, one line out, such as "moses -f moses.ini"
  apertium: []                # language pairs applied in turn, such as [eng-spa, es-fr]
  tokenise: true              # give the command tokenised, escaped text, and undo that in its output
  lowercase: false            # lower the input's case, and ignore case in BLEU
  target_language: fr
  aligner: bleu               # re-cut the translation for the most BLEU; or edit, for the least edit distance

report:                       # stage 9
  aim: f1                     # what best.yaml is chosen by on the dev sets: f1, wer, bleu or gold_bleu
  resamples: 1000             # for the bootstrap intervals
  audio_minutes: 120.0        # the most sound to embed in the page, at about 10 MB an hour

models:                       # a file or its stage's directory; null trains one, or uses the shipped one
  gmm: null
  prior: null
