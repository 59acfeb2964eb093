# Every setting, with its default. A config needs only the keys that it changes.
# One key can be set on the command line: --set smoothing.alpha=30
# Paths start at the working directory, and may use ~, ${NAME} and ${NAME:-default}. Times are in seconds.

name: default                 # results go to data/NAME and exp/NAME; without this key, the config file's name
preset: sentences             # for --audio and `breaksmooth segment`: sentences, accurate, asr, lexical or paper

data: {}                      # the corpora of stage 0, each under a name of your choice; see docs/recipe.md
#  train:
#    corpus: timed            # timed (audio with STM or RTTM), ami, tedlium, iwslt, mustc or kaldi
#    path: corpora/train
#    split: null              # for ami, tedlium, iwslt and mustc
#    annotations: null        # where the references are, if not with the audio
#    microphone: Mix-Headset  # for ami
#    target_language: fr      # of the reference translations
#    optional: false          # true goes on without this corpus if its path does not exist

sets:                         # names from data
  train: []                   # for training; with none, the shipped models are used
  dev: []                     # scored, and used to choose the best setting
  test: []                    # scored only

audio:
  channel: null               # counted from 0; null mixes the channels; each makes every channel a recording
  track: null                 # of a video: a number from 0, or a language; null takes the one marked default
  rate: 16000                 # what wav.scp converts to
  convert_all: false          # false lets mono 16-bit WAV keep its own rate. Naming a rate, and not this, makes it true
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
  alpha: null                 # larger gives longer segments. One value, or a list to sweep. null means [30, 80]
                              # in the recipe, and otherwise the preset's own: 80 for paper, 30 for the others
  delta: 30.0                 # the longest segment, padding included
  padding: null               # kept on each side of the speech; null means the preset's own
  min_duration: 0.0           # the least speech in a segment, wherever there is a choice
  max_words: null             # the most words in a segment; needs a recogniser or a CTM, and a preset other than paper
  distribution: lognormal     # of the paper's prior; or gamma
  break_score: log_odds       # or printed, for equation 3 exactly as in the paper; see docs/method.md

systems:                      # what stage 5 compares with break smoothing
  manual: true                # the reference segments
  simple: true                # the HMM alone
  simple_min_duration: 0.5
  shout: true                 # trains itself on each recording
  uniform: [300.0]            # one system for each length
  presets: [sentences, asr]   # each at its own alpha; accurate and lexical may be added
  swept: []                   # presets to run at every smoothing.alpha instead; 'trained' is the model below
  silences: []                # one system for each length, which cuts at every longer gap between recognised words
  kl2: false                  # cuts where the sound changes most

sentence_network:             # stage 4; it needs the train extra
  train: false                # true fine-tunes the shipped one on sets.train, for all the learned presets
  steps: 1500                 # each sees five minutes of speech; raise it for more than ten hours of references
  learning_rate: 0.001
  hours: 20.0                 # of examples to make from the references; they take 5 MB an hour
  edit_pauses: true           # false keeps the pauses as they were spoken, for data that is live speech already

encoder_head:                 # stage 4; it needs the accurate and train extras
  train: false                # true fine-tunes the accurate preset's head on sets.train
  steps: 500                  # each sees four minutes of speech; raise it for more than five hours of references
  learning_rate: 0.0005

segment_model:                # stage 4; docs/method.md lists the features
  train: false                # true trains one on sets.train, and adds the system 'trained'
  features: [boundary_length, short_pause, speaker_pause, speaker_spread, pause_level, pause_brightness,
             speech_after, pitch_before, pitch_after, pitch_peak_after, loudness_before, loudness_after, fade]
  order: 1                    # 2 adds the product of each pair of features
  penalty: 10.0               # on the squares of the weights

speakers:
  cluster: false              # true cuts where the speaker changes, and fills utt2spk within each recording
  penalty: 1.5                # larger gives fewer speakers

subtitles:                    # the cues of SRT and WebVTT, where there are words
  line_width: 42              # in Latin letters; a Chinese character counts as two
  lines: 2
  max_duration: 7.0
  min_duration: 0.8           # wherever the neighbouring cues leave room

detectors: {}                 # other detectors' output, each scored as a system; see docs/downstream.md
#  silero:
#    path: silero/{set}.rttm  # segments, RTTM or yaml; or frame probabilities as ark, scp, or a folder of .npy or .txt
#    smooth: false            # true also uses it as the candidates for break smoothing, at each alpha
#    frame_shift: 0.01        # of probabilities
#    threshold: 0.5

recognition:                  # stage 7, and the words of the lexical preset
  engine: moonshine           # or pocketsphinx, whisper, kaldi, command, none. Whisper takes Moonshine's place for
                              # another language, or a model that is not Moonshine's
  model: null                 # whisper: a name or a folder. kaldi: the folder of final.mdl. moonshine: a folder in place
                              # of tiny-en. command: a file or folder whose change is to make it run again
  language: en                # a code such as de; or auto, with which Whisper detects it
  force_english: false        # false lets a multilingual Whisper detect another. Naming en, and not this, makes it true
  command: null               # for engine: command, such as "local/my_decode.sh {data} {out}"
  ctm: null                   # as words, but always one CTM, and used only by lexical
  words: null                 # your own words in place of the recogniser's: a file or a folder; see docs/words.md
  graph: null                 # for kaldi: the folder of HCLG.fst, unless it is the only one in the model's
  mfcc_config: null           # for Kaldi's GMMs; null takes the nearest conf/mfcc.conf in or above the model's folder
  lm_weight: 10               # for kaldi: the LMWT of its scoring scripts
  beam: null                  # for kaldi; null is 13 for GMMs and 15 for nnet3

transcript:                   # what is done with your own words; see docs/words.md
  synchronise: true           # false keeps stated times that do not fit the speech
  keep_lines: false           # true makes each cue, segment or line of the transcript one segment
  punctuate: false            # true gives words without marks those of a recogniser; in stage 7, for the translator
  punctuator: null            # a Whisper model for that. null takes recognition.engine if it writes marks, or Moonshine

translation:                  # stage 8; with no model, command or apertium, only the input is written
  model: null                 # T5, Marian or NLLB: a name on huggingface.co such as google-t5/t5-small, or a folder
  prefix: null                # put before each line; null takes it from the model and the two languages
  beam: 1                     # of the model's search; 1 is greedy
  reference: corpus           # or model: BLEU against a model-made reference, where the corpus has no translation
  command: null               # one line in, one line out, such as "moses -f moses.ini"
  apertium: []                # language pairs applied in turn, such as [eng-spa, es-fr]
  optional: false             # true goes on without BLEU where the translator is not installed
  tokenise: true              # give the command tokenised, escaped text, and undo that in its output
  lowercase: false            # lower the input's case, and ignore case in BLEU
  target_language: fr         # for the model, for detokenising and for BLEU's tokeniser
  aligner: bleu               # re-cut the translation for the most BLEU; or edit, for the least edit distance

report:                       # stage 9
  aim: f1                     # what best.yaml is chosen by on the dev sets: f1, wer, bleu or gold_bleu
  resamples: 1000             # for the bootstrap intervals
  audio_minutes: 120.0        # the most sound to embed in the page, at about 10 MB an hour

regions:                      # `breaksmooth regions`; see docs/boundaries.md
  threshold: 0.55             # the least confidence that is kept; chosen for pocketsphinx's posteriors
  posteriors: null            # a Kaldi ark or scp of phone posteriors, in place of pocketsphinx's
  phones: null                # its phones.txt
  frame_shift: 0.01           # of those posteriors
  silence_phones: [sil, sp, spn, nsn, lau]
  weak_phones: [ix, dx, uh, axr, ax, ah, er]
  median: 0.07                # the filter that takes out phone transitions
  smoothing: 10.0             # the median filter before changes are looked for
  change: 0.025               # the least change of confidence that makes a cut

word_boundaries:              # `breaksmooth word-boundaries`
  cues: auto                  # both, sound, lattice or paper_sound; auto is both, or sound if there is no recogniser
  lattices: null              # a file or folder of HTK SLF or Kaldi text lattices, in place of pocketsphinx's
  paths: 50                   # the best paths that vote
  frame_shift: 0.01           # of Kaldi's lattices; 0.03 for chain models
  acoustic_scale: 0.1         # of Kaldi's lattices; 1.0 only for chain lattices without --post-decode-acwt 10

phone_boundaries:             # `breaksmooth phone-boundaries`
  method: change              # or smmt
  threshold: 5.5              # change: the least difference between the spectra on either side, in decibels
  smoothing: average          # smmt: or gaussian
  smoothing_width: 3          # smmt: in components of the spectrum
  depth: 30.0                 # smmt: components this many decibels under the strongest are dropped
  tangent_points: 5           # smmt
  angle: 3.0                  # smmt: the tangent's least angle in degrees, with kilohertz against steps of 8 ms

models:                       # a file or its stage's directory; null trains one, or uses the shipped one
  gmm: null
  prior: null
  network: null               # the frame network
  sentence_network: null
  segment_model: null         # in place of the preset's own
  word_model: null
  encoder_head: null
  voice_network: null         # finds changes of speaker
  encoder: openai/whisper-base  # for accurate: a name on huggingface.co, or a folder with its files

compute:                      # for every pretrained model: the encoder, Moonshine, Whisper and the translator
  device: cpu                 # or cuda; auto takes CUDA if the model's library finds it
  threads: null               # in each job. null shares this machine's cores among its jobs; on a cluster, it is
                              # the --num-threads of --cmd, or else 1
