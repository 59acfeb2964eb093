#!/usr/bin/env bash
# Keeps what a release promised and stored, in tests/release/COMMIT. Linux only; run tests/run.sh first.
# Usage: tests/release/record.sh COMMIT
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
kept=$root/tests/release/${1:?give a commit} home=/tmp/release
mkdir "$home" && trap 'rm -rf $home' EXIT
mkdir -p "$kept" $home/{code,work/corpus/{train,test},work/shipped}
git -C "$root" archive "$1" | tar -x -C $home/code

# The release's code with today's libraries.
python=${BREAKSMOOTH_VENV:-$root/.venv}/bin/python
"$python" -m venv --without-pip $home/venv
packages='import site; print(site.getsitepackages()[0])'
"$python" -c "$packages" >"$($home/venv/bin/python -c "$packages")/libraries.pth"
printf '#!/bin/sh\nexec %s -m breaksmooth "$@"\n' $home/venv/bin/python >$home/venv/bin/breaksmooth
chmod +x $home/venv/bin/breaksmooth
export BREAKSMOOTH_VENV=$home/venv PATH=$home/venv/bin:$PATH PYTHONPATH=$home/code/steps/libs
python "$root/tests/surface.py" >"$kept/surface.json"
(cd $home/code && printf '%s\n' run.sh steps/*.sh utils/*.sh local/prepare_*.sh conf/*.yaml) >"$kept/files"

cd $home/work
cp $home/code/local/mini/train/{bread,river}.* corpus/train
cp $home/code/local/mini/test/library.* corpus/test
# A segment model needs ten pauses inside segments, so the first four sentences become one.
for stm in corpus/train/*.stm; do
  awk '/^;;/ {next} ++n == 1 {start = $4} n == 4 {$4 = start} n >= 4' "$stm" >joined && mv joined "$stm"
done
find corpus -type f -exec touch -d @1000000000 {} +
cp $home/code/steps/libs/breaksmooth/models/*.{json,npz} shipped
# Stamps hold absolute paths. This one is right wherever the copy is unpacked.
here=/proc/self/cwd
cat >old.yaml <<CONFIG
data: {train: {path: $here/corpus/train}, test: {path: $here/corpus/test}}
sets: {train: [train], dev: [test]}
gmm: {iterations: 3}
systems: {presets: [sentences, asr, lexical], uniform: [15]}
segment_model: {train: true}
translation: {command: cat}
report: {audio_minutes: 0, resamples: 10}
CONFIG
$home/code/run.sh --config old.yaml --nj 1
$home/code/steps/train_word_model.sh --set word_boundaries.cues=sound data/old/test exp/old/word_model
talk=$here/corpus/test/library.opus
breaksmooth segment $talk --out cut/sentences --export rttm,yaml,json,textgrid,audacity,srt,vtt
breaksmooth segment $talk --out cut/paper --preset paper --models exp/old
breaksmooth segment $talk --out cut/trained --models exp/old --set models.network=shipped
breaksmooth segment $talk --out cut/best --config exp/old/report/best.yaml
for model in lexical unpunctuated; do
  breaksmooth segment $talk --out cut/$model --set models.network=shipped --set models.segment_model=shipped/$model.json \
    --set recognition.ctm=corpus/test/library.ctm
done
breaksmooth regions $talk --out cut/regions
$home/code/steps/find_word_boundaries.sh --cues sound --model exp/old/word_model data/old/test cut/words
$home/code/steps/find_phone_boundaries.sh data/old/test cut/phones
# The audio is in local/mini already, and logs name the machine.
tar --create --xz --sort=name --owner=0 --group=0 --numeric-owner --exclude='*.opus' --exclude=log \
  --file "$kept/stored.tar.xz" -- *
