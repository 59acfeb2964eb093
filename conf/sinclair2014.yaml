# The experiment of Sinclair et al. (2014), for those who hold AMI and the IWSLT TED sets.
# Set AMI_DIR and IWSLT_DIR, or write the paths here. conf/defaults.yaml lists every setting.
name: sinclair2014

data:
  # AMI_DIR holds MEETING/audio/*.wav, with ami_public_manual_*.zip in it or beside it.
  ami: {corpus: ami, path: "${AMI_DIR}", split: scenario, microphone: Mix-Headset}
  # IWSLT_DIR holds IWSLT.dev2010 and IWSLT.tst2010. The paper's prior also uses dev2011, which the published
  # archives lack; it is used if you have it.
  dev2010: {corpus: iwslt, path: "${IWSLT_DIR}/IWSLT.dev2010", target_language: fr}
  dev2011: {corpus: iwslt, path: "${IWSLT_DIR}/IWSLT.dev2011", target_language: fr, optional: true}
  tst2010: {corpus: iwslt, path: "${IWSLT_DIR}/IWSLT.tst2010", target_language: fr}

sets:
  train: [ami]
  dev: [dev2010]
  test: [tst2010]

gmm:
  labels: segments            # the transcribers' segments, as in the paper; "words" gives sharper pauses

prior:
  sources: [dev2010, dev2011]
  compare: {ami: ami}         # the paper's figure 2

smoothing:
  alpha: [30, 80]
  delta: 30

systems:
  uniform: [300]

translation:
  command: null               # such as "moses -f model/moses.ini"
