"""A rough pronunciation for a word outside the dictionary: enough for forced alignment to place it."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable

_SOUNDS = dict(
    entry.split("=")
    for entry in (
        "tion=SH AH N,igh=AY,ch=CH,sh=SH,th=TH,ph=F,ng=NG,ck=K,qu=K W,ee=IY,ea=IY,oo=UW,ou=AW,ai=EY,ay=EY,oa=OW,oi=OY,"
        "oy=OY,au=AO,aw=AO,er=ER,ir=ER,ur=ER,a=AE,b=B,c=K,d=D,e=EH,f=F,g=G,h=HH,i=IH,j=JH,k=K,l=L,m=M,n=N,o=AA,p=P,"
        "q=K,r=R,s=S,t=T,u=AH,v=V,w=W,x=K S,y=IY,z=Z"
    ).split(",")
)
_SHORTEST_KNOWN_PART = 4
_LONGEST_PART = 20


def guess_phones(word: str, look_up: Callable[[str], str | None]) -> str:
    """From left to right: the longest dictionary word that fits, or else a spelling rule."""
    letters = re.sub("[^a-z]", "", unicodedata.normalize("NFKD", word))
    phones: list[str] = []
    while letters:
        for length in range(min(len(letters), _LONGEST_PART), 0, -1):
            part = letters[:length]
            if sounds := (length >= _SHORTEST_KNOWN_PART and look_up(part)) or _SOUNDS.get(part):
                silent_e = letters == "e" and len(phones) > 2
                phones += [] if silent_e or [sounds] == phones[-1:] else sounds.split()
                letters = letters[length:]
                break
    return " ".join(phones) or "AH"
