"""Writes sentences in each tool's layout, without the package's help. A sentence is a list of (start, end, word)."""

import json
import re
from html import escape


def text(words):
    return " ".join(word for _, _, word in words)


def line(words):
    return words[0][0], words[-1][1], text(words)


def flat(sentences):
    return [word for sentence in sentences for word in sentence]


def bare(word):
    return re.sub(r"[^\w']", "", word)


def moved(sentences, move):
    return [[(round(move(start), 3), round(move(end), 3), word) for start, end, word in each] for each in sentences]


def clock(seconds, point="."):
    whole, milliseconds = divmod(round(1000 * seconds), 1000)
    return f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}{point}{milliseconds:03}"


def srt_of(cues):
    return "".join(f"{n}\n{clock(a, ',')} --> {clock(b, ',')}\n{said}\n\n" for n, (a, b, said) in enumerate(cues, 1))


def vtt_of(cues):
    return "WEBVTT\n\n" + "".join(f"{clock(a)} --> {clock(b)}\n{said}\n\n" for a, b, said in cues)


def srt(sentences):
    return srt_of(map(line, sentences))


def vtt(sentences):
    return vtt_of((a, b, escape(said, quote=False)) for a, b, said in map(line, sentences))


def vtt_with_word_times(sentences):
    def said(words):
        return " ".join(f"<{clock(a)}><c>{escape(word, quote=False)}</c>" for a, _, word in words)

    return vtt_of((each[0][0], each[-1][1], said(each)) for each in sentences)


def sbv(sentences):
    return "".join(f"{clock(a)[1:]},{clock(b)[1:]}\n{said}\n\n" for a, b, said in map(line, sentences))


def console(sentences):
    return "".join(f"[{clock(a)} --> {clock(b)}]  {said}\n" for a, b, said in map(line, sentences))


def ass(sentences):
    head = "[Script Info]\nScriptType: v4.00+\n\n[Events]\nFormat: Layer, Start, End, Style, Name, MarginL, MarginR, "
    events = (
        f"Dialogue: 0,{clock(a)[1:-1]},{clock(b)[1:-1]},Default,,0,0,0,,{{\\i1}}{t}\n"
        for a, b, t in map(line, sentences)
    )
    return f"{head}MarginV, Effect, Text\n{''.join(events)}"


def ttml(sentences):
    cues = (
        f'<p begin="{clock(a)}" dur="{round(1e7 * (b - a))}t">{escape(t)}</p>\n' for a, b, t in map(line, sentences)
    )
    return (
        f'<tt xmlns="http://www.w3.org/ns/ttml" ttp:tickRate="10000000"><body><div>\n{"".join(cues)}</div></body></tt>'
    )


def tsv(sentences):
    return "start\tend\ttext\n" + "".join(
        f"{round(1000 * a)}\t{round(1000 * b)}\t{t}\n" for a, b, t in map(line, sentences)
    )


def ctm(sentences):
    return "".join(f"audio 1 {start:.3f} {end - start:.3f} {word}\n" for start, end, word in flat(sentences))


def whisper(sentences, speakers=None):
    segments = [
        {
            "start": a,
            "end": b,
            "text": f" {said}",
            "words": [{"word": f" {w}", "start": s, "end": e} for s, e, w in own],
        }
        for own, (a, b, said) in zip(sentences, map(line, sentences), strict=True)
    ]
    for segment, speaker in zip(segments, speakers or (), strict=False):
        segment["speaker"] = speaker
    return json.dumps({"segments": segments})


def openai(sentences, with_segments=False):
    words = [{"word": bare(word), "start": start, "end": end} for start, end, word in flat(sentences) if bare(word)]
    segments = (
        [{"start": a, "end": b, "text": f" {said}"} for a, b, said in map(line, sentences)] if with_segments else None
    )
    return json.dumps({"language": "english", "text": text(flat(sentences)), "words": words, "segments": segments})


def assemblyai(sentences):
    words = [
        {"text": w, "start": round(1000 * a), "end": round(1000 * b), "speaker": None} for a, b, w in flat(sentences)
    ]
    return json.dumps({"status": "completed", "words": words, "utterances": None})


def deepgram(sentences):
    words = [{"word": bare(w).lower(), "punctuated_word": w, "start": a, "end": b} for a, b, w in flat(sentences)]
    return json.dumps({"metadata": {}, "results": {"channels": [{"alternatives": [{"words": words}]}]}})


def amazon(sentences):
    items = []
    for start, end, word in flat(sentences):
        spoken = word.rstrip(".,?") or word
        items.append({"start_time": str(start), "end_time": str(end), "alternatives": [{"content": spoken}]})
        if spoken != word:
            items.append({"type": "punctuation", "alternatives": [{"content": word[len(spoken) :]}]})
    return json.dumps({"jobName": "talk", "status": "COMPLETED", "results": {"transcripts": [], "items": items}})


def google(sentences, speakers=None):
    def words(own, **more):
        return [{"startTime": f"{start}s", "endTime": f"{end}s", "word": word, **more} for start, end, word in own]

    results = [{"alternatives": [{"transcript": text(each), "words": words(each)}]} for each in sentences]
    if speakers:
        tagged = [word for each, tag in zip(sentences, speakers, strict=False) for word in words(each, speakerTag=tag)]
        results.append({"alternatives": [{"words": tagged}]})
    return json.dumps({"results": results})


def vosk(sentences):
    results = (
        {"result": [{"word": w, "start": a, "end": b, "conf": 1} for a, b, w in each], "text": ""} for each in sentences
    )
    return '{\n  "partial" : ""\n}\n' + "\n".join(json.dumps(each, indent=2) for each in results)


def markdown(sentences):
    escaped = (re.sub(r"[!-/:-@\[-`{-~]", r"\\\g<0>", text(each)) for each in sentences)
    return "---\ntitle: A talk\n---\n# Heading\n\n" + "".join(f"- {each}\n" for each in escaped) + "\n```\ncode\n```\n"


def plain(sentences):
    return "\n".join(map(text, sentences))


WRITERS = {
    "a.srt": srt,
    "a.vtt": vtt,
    "words.vtt": vtt_with_word_times,
    "a.sbv": sbv,
    "console.txt": console,
    "a.ass": ass,
    "a.ttml": ttml,
    "a.tsv": tsv,
    "a.ctm": ctm,
    "whisper.json": whisper,
    "openai.json": openai,
    "openai_segments.json": lambda sentences: openai(sentences, with_segments=True),
    "assemblyai.json": assemblyai,
    "deepgram.json": deepgram,
    "amazon.json": amazon,
    "google.json": google,
    "google_speakers.json": lambda sentences: google(sentences, [1] * len(sentences)),
    "vosk.json": vosk,
    "a.md": markdown,
    "a.txt": plain,
}
