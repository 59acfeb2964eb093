"""The paper's config, on the mini corpus laid out as AMI and IWSLT are published."""

import csv

import soundfile

from breaksmooth.formats.nist import read_stm
from support import MINI, ROOT, recipe, samples_of


def put(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def put_audio(path, talk):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, samples_of(talk.with_suffix(".opus")), 16000)


def test_every_stage_runs_without_dev2011(tmp_path):
    for meeting, talk in (("ES2002a", MINI / "train/bread"), ("IS1000a", MINI / "train/river")):
        put_audio(tmp_path / f"ami/{meeting}/audio/{meeting}.Mix-Headset.wav", talk)
        segments = read_stm(talk.with_suffix(".stm"))[talk.name]
        elements = "".join(
            f'<segment channel="0" transcriber_start="{segment.start}" transcriber_end="{segment.end}"/>'
            for segment in segments
        )
        put(
            tmp_path / f"ami/ami_public_manual_1.6.2/segments/{meeting}.A.segments.xml",
            f'<nite:root xmlns:nite="http://nite.sourceforge.net/">{elements}</nite:root>',
        )
    for name, talk in (("dev2010", MINI / "test/library"), ("tst2010", MINI / "test/maps")):
        folder = tmp_path / f"iwslt/IWSLT.{name}"
        wav = f"{name}.en.talkid69"
        put_audio(folder / f"wavs/{wav}.wav", talk)
        put(folder / "FILE_ORDER", f"{wav}\n")
        put(folder / f"IWSLT.TED.{name}.en-fr.yaml", f"- {{wav: {wav}.wav, offset: 0, duration: 30, speaker_id: a}}\n")
        for language in ("en", "fr"):
            lines = talk.with_suffix(f".{language}").read_text().splitlines()
            segs = "".join(f'<seg id="{number}"> {line} </seg>\n' for number, line in enumerate(lines, 1))
            put(
                folder / f"IWSLT.TED.{name}.en-fr.{language}.xml",
                f'<mteval><srcset><doc docid="69">\n{segs}</doc></srcset></mteval>',
            )
    environment = {"AMI_DIR": str(tmp_path / "ami"), "IWSLT_DIR": str(tmp_path / "iwslt")}
    said = recipe(
        "--config",
        ROOT / "conf/sinclair2014.yaml",
        "--set=translation.command=cat",
        "--nj=1",
        cwd=tmp_path,
        env=environment,
    ).stderr
    assert "going on without the set 'dev2011'" in said
    assert all(f"== Stage {stage}" in said for stage in range(10))
    with open(tmp_path / "exp/sinclair2014/report/RESULTS.csv") as stream:
        rows = {row["system"]: row for row in csv.DictReader(stream) if row["set"] == "tst2010"}
    assert float(rows["smooth_30"]["wer"]) < 15
    assert float(rows["smooth_30"]["gold_bleu_kept_low"]) <= 100 <= float(rows["smooth_30"]["gold_bleu_kept_high"])
