"""Trains small Kaldi systems on the mini corpus, with Kaldi's executables and no code of the package's engine.

They know the test talks by heart. That is enough to test an interface, and says nothing about quality.
"""

import math
import os
import re
import shutil
from collections import Counter
from itertools import pairwise
from pathlib import Path

import pytest
import soundfile
import soxr

from support import MINI, run, samples_of

RATE = 8000
# Alignments are made again at each pass, with this many Gaussians.
GAUSSIANS = (0, 0, 100, 200, 300, 400)
# One state a phone, which can be left after one frame, as chain models have it.
TOPOLOGY = """<Topology> <TopologyEntry> <ForPhones> {phones} </ForPhones>
<State> 0 <PdfClass> 0 <Transition> 0 0.75 <Transition> 1 0.25 </State> <State> 1 </State>
</TopologyEntry> </Topology>
"""
NETWORK = """input-node name=ivector dim=4
input-node name=input dim=13
component name=norm type=FixedScaleComponent scales=scales.vec
component-node name=norm component=norm input=Append(Offset(input,-2),input,Offset(input,2),ReplaceIndex(ivector,t,0))
component name=hidden type=NaturalGradientAffineComponent input-dim=43 output-dim=192 max-change=0.75
component-node name=hidden component=hidden input=norm
component name=relu type=RectifiedLinearComponent dim=192
component-node name=relu component=relu input=hidden
component name=last type=NaturalGradientAffineComponent input-dim=192 output-dim={pdfs} param-stddev=0 max-change=1.5
component-node name=last component=last input=relu
component name=softmax type=LogSoftmaxComponent dim={pdfs}
component-node name=softmax component=softmax input=last
output-node name=output input=softmax
"""


def kaldi_path():
    path = os.pathsep.join([os.environ["PATH"], os.path.join(os.environ.get("KALDI_ROOT", "/nowhere"), "bin")])
    if not shutil.which("gmm-latgen-faster", path=path):
        pytest.skip("Kaldi is not on the PATH or in KALDI_ROOT/bin")
    return path


def kaldi(script, cwd, status=0):
    return run("bash", "-e", "-o", "pipefail", "-c", script, cwd=cwd, env={"PATH": kaldi_path()}, status=status)


def write(path, lines):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(f"{line}\n" for line in lines))


def _utterances(recipe):
    """Writes the audio, and returns each utterance's words. So little speech aligns only if each word is one."""
    utterances, segments, ctms = {}, [], sorted(MINI.glob("test/*.ctm"))
    for ctm in ctms:
        audio = soxr.resample(samples_of(ctm.with_suffix(".opus")), 16000, RATE)
        soundfile.write(recipe / f"{ctm.stem}.wav", audio, RATE)
        reached = 0.0
        for talk, _, start, duration, word in map(str.split, ctm.read_text().splitlines()):
            end = float(start) + float(duration)
            for first, last, said in ((reached, float(start), []), (float(start), end, [word.lower()])):
                if last - first > 0.04:
                    key = f"{talk}-{len(segments):04d}"
                    utterances[key] = said
                    segments.append(f"{key} {talk} {first:.2f} {last:.2f}")
            reached = end
    write(recipe / "segments", segments)
    write(recipe / "wav.scp", (f"{ctm.stem} {ctm.stem}.wav" for ctm in ctms))
    write(recipe / "spk2utt", (" ".join([c.stem, *(key for key in utterances if key[:-5] == c.stem)]) for c in ctms))
    return utterances


def _pronunciations(words):
    """With each phone's place in its word. A word outside the dictionary is given one long vowel."""
    pocketsphinx = pytest.importorskip("pocketsphinx")
    entries = Path(pocketsphinx.get_model_path("en-us/cmudict-en-us.dict")).read_text().splitlines()
    known = {word: phones for word, *phones in map(str.split, entries)}
    spoken = {word: known.get(word, ["AH"] * 4) for word in words}
    return {
        word: [f"{phones[0]}_S"]
        if len(phones) == 1
        else [f"{phones[0]}_B", *(f"{phone}_I" for phone in phones[1:-1]), f"{phones[-1]}_E"]
        for word, phones in spoken.items()
    }


def _language(recipe, utterances):
    words = {word: at for at, word in enumerate(sorted({word for own in utterances.values() for word in own}), 1)}
    lexicon = _pronunciations(words)
    phones = {phone: at for at, phone in enumerate(["SIL", *sorted({p for own in lexicon.values() for p in own})], 1)}
    places = {"B": "begin", "I": "internal", "E": "end", "S": "singleton", "L": "nonword"}
    write(recipe / "graph/words.txt", ["<eps> 0", *(f"{word} {at}" for word, at in words.items())])
    write(recipe / "graph/phones/word_boundary.int", (f"{at} {places[phone[-1]]}" for phone, at in phones.items()))
    write(recipe / "graph/phones/silence.csl", ["1"])
    entries = (f"{words[word]} {words[word]} {' '.join(str(phones[p]) for p in own)}" for word, own in lexicon.items())
    write(recipe / "align_lexicon.int", ["0 0 1", *entries])
    write(
        recipe / "text.int", (" ".join([key, *(str(words[word]) for word in own)]) for key, own in utterances.items())
    )
    write(recipe / "topo", [TOPOLOGY.format(phones=" ".join(map(str, phones.values())))])
    bases = sorted({phone.partition("_")[0] for phone in phones}, key=lambda base: base != "SIL")
    shared = [" ".join(str(at) for phone, at in phones.items() if phone.partition("_")[0] == base) for base in bases]
    write(recipe / "sets.int", shared)

    # State 0 lies between words, and state 1 after an optional silence. Homophones each get a symbol of their own.
    homophones = Counter()
    plain, marked, state = ["0 1 1 0 0.7", "0 1 0 0 0.7"], ["0 1 1 0 0.7", "0 1 0 0 0.7"], 2
    for word, own in lexicon.items():
        homophones[tuple(own)] += 1
        states = [1, *range(state, state + len(own))]
        state += len(own)
        arcs = [
            f"{source} {target} {phones[phone]} {words[word] if source == 1 else 0}"
            for (source, target), phone in zip(pairwise(states), own, strict=True)
        ]
        plain += [*arcs, f"{states[-1]} 0 0 0"]
        marked += [*arcs, f"{states[-1]} 0 {len(phones) + homophones[tuple(own)]} 0"]
    write(recipe / "L.txt", [*plain, "1"])
    write(recipe / "L_disambig.txt", [*marked, "1"])
    write(recipe / "disambig.int", (len(phones) + at for at in range(1, max(homophones.values()) + 1)))
    counts = Counter(word for own in utterances.values() for word in own)
    unigrams = (f"0 0 {words[w]} {words[w]} {math.log(counts.total() / count)}" for w, count in counts.items())
    write(recipe / "G.txt", [*unigrams, "0"])
    kaldi(
        "for fst in L L_disambig; do fstcompile $fst.txt | fstarcsort --sort_type=olabel >$fst.fst; done;"
        "fstcompile G.txt | fstarcsort >G.fst",
        recipe,
    )


def _train_gmms(recipe, name, features, dimension, first_alignment):
    passes = "".join(
        f"""
        gmm-acc-stats-ali $dir/final.mdl ark:{features} ark:$dir/ali - |
          gmm-est --min-gaussian-occupancy=3 --mix-up={count} $dir/final.mdl - $dir/next.mdl
        mv $dir/next.mdl $dir/final.mdl
        gmm-align-compiled --acoustic-scale=0.1 --self-loop-scale=0.1 --beam=20 --retry-beam=80 \\
          $dir/final.mdl ark:graphs.ark ark:{features} ark:$dir/ali"""
        for count in GAUSSIANS
    )
    kaldi(
        f"""dir=exp/{name}; mkdir -p $dir
        gmm-init-mono --shared-phones=sets.int --train-feats=ark:{features} topo {dimension} $dir/final.mdl tree
        compile-train-graphs tree $dir/final.mdl L.fst ark:text.int ark:graphs.ark
        {first_alignment} ark:$dir/ali {passes}
        cp -r graph $dir/graph
        compile-graph --self-loop-scale=0.1 --read-disambig-syms=disambig.int \\
          tree $dir/final.mdl L_disambig.fst G.fst $dir/graph/HCLG.fst""",
        recipe,
    )


def _train_network(recipe):
    """In the layout of prepare_online_decoding.sh, with i-vectors, and paths that are stale as in a moved folder."""
    online, old = recipe / "exp/chain_online", "/where/it/was/trained"
    pdfs = int(re.search(r"pdfs (\d+)", kaldi("gmm-info exp/deltas/final.mdl", recipe).stdout)[1])
    write(recipe / "network.config", [NETWORK.format(pdfs=pdfs)])
    write(recipe / "scales.vec", [f"[ {'0.05 ' * 43}]"])
    write(online / "frame_subsampling_factor", [3])
    write(online / "conf/splice.conf", ["--left-context=2", "--right-context=2"])
    write(online / "conf/online_cmvn.conf", ["# configuration file for apply-cmvn-online"])
    extractor = [
        f"--splice-config={old}/conf/splice.conf",
        f"--cmvn-config={old}/conf/online_cmvn.conf",
        f"--lda-matrix={old}/ivector_extractor/final.mat",
        f"--global-cmvn-stats={old}/ivector_extractor/global_cmvn.stats",
        f"--diag-ubm={old}/ivector_extractor/final.dubm",
        f"--ivector-extractor={old}/ivector_extractor/final.ie",
        "--num-gselect=3",
        "--posterior-scale=0.1",
    ]
    write(online / "conf/ivector_extractor.conf", extractor)
    top = ["--feature-type=mfcc", f"--mfcc-config={old}/conf/mfcc.conf", "--endpoint.silence-phones=1"]
    write(online / "conf/online.conf", [*top, f"--ivector-extraction-config={old}/conf/ivector_extractor.conf"])
    kaldi(
        f"""dir=exp/chain_online; part=$dir/ivector_extractor; mkdir $part
        cp conf/mfcc.conf $dir/conf; cp exp/lda/final.mat $part; cp -r graph $dir/graph
        compute-cmvn-stats ark:raw.ark $part/global_cmvn.stats
        gmm-global-init-from-feats --num-gauss=4 --num-iters=3 ark:lda.ark $part/final.dubm
        gmm-global-to-fgmm $part/final.dubm - |
          ivector-extractor-init --ivector-dim=4 --use-weights=false - $part/final.ie
        sed "s,{old},$dir," $dir/conf/ivector_extractor.conf >ivector.conf
        ivector-extract-online2 --config=ivector.conf ark:spk2utt ark:words.ark ark,scp:ivectors.ark,ivectors.scp
        ali-to-pdf exp/lda/final.mdl ark:exp/lda/ali ark:- | ali-to-post ark:- ark:targets.ark
        nnet3-get-egs --num-pdfs={pdfs} --left-context=2 --right-context=2 --num-frames=1 \\
          --online-ivectors=scp:ivectors.scp --online-ivector-period=10 ark:words.ark ark:targets.ark ark:- |
          nnet3-shuffle-egs ark:- ark:- | nnet3-merge-egs --minibatch-size=128 ark:- ark:egs.ark
        nnet3-init network.config - | nnet3-copy --learning-rate=0.01 - start.raw
        nnet3-train --use-gpu=no start.raw "ark:for pass in 1 2 3 4 5 6; do cat egs.ark; done |" final.raw
        nnet3-am-init exp/lda/final.mdl final.raw $dir/final.mdl
        compile-graph --self-loop-scale=0.1 --read-disambig-syms=disambig.int \\
          tree $dir/final.mdl L_disambig.fst G.fst $dir/graph/HCLG.fst""",
        recipe,
    )


def train(recipe):
    """Fills the folder as a recipe's: conf/mfcc.conf, and exp/deltas, exp/lda and exp/chain_online."""
    write(recipe / "conf/mfcc.conf", ["--use-energy=false   # as in Kaldi's recipes", f"--sample-frequency={RATE}"])
    _language(recipe, _utterances(recipe))
    kaldi(
        """compute-mfcc-feats --config=conf/mfcc.conf scp:wav.scp ark:raw.ark
        cut="extract-feature-segments --min-segment-length=0 --snip-edges=false ark:- segments"
        compute-cmvn-stats ark:raw.ark ark:- | apply-cmvn ark:- ark:raw.ark ark:normalised.ark
        add-deltas ark:normalised.ark ark:- | $cut ark:deltas.ark
        splice-feats --left-context=2 --right-context=2 ark:normalised.ark ark:- | $cut ark:spliced.ark
        $cut ark:words.ark <raw.ark""",
        recipe,
    )
    _train_gmms(recipe, "deltas", "deltas.ark", 39, "align-equal-compiled ark:graphs.ark ark:deltas.ark")
    kaldi(
        """mkdir exp/lda; echo --left-context=2 --right-context=2 >exp/lda/splice_opts
        ali-to-post ark:exp/deltas/ali ark:- | acc-lda exp/deltas/final.mdl ark:spliced.ark ark:- lda.acc
        est-lda --dim=24 exp/lda/final.mat lda.acc
        transform-feats exp/lda/final.mat ark:spliced.ark ark:lda.ark""",
        recipe,
    )
    _train_gmms(recipe, "lda", "lda.ark", 24, "copy-int-vector ark:exp/deltas/ali")
    _train_network(recipe)
    return recipe
