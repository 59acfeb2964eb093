"""Words that take a dot without ending a sentence, in lower case and without it."""

# A name or a phrase always follows these.
LEADING = frozenset(
    # English
    "mr mrs ms messrs dr drs prof rev capt col gen lt sgt cpl pvt maj adm cmdr sen gov rep pres hon fr mt ft vs "
    "e.g i.e cf viz approx supt insp "
    # French, German, Spanish, Portuguese, Italian, Dutch
    "mme mlle mgr ste hr hrn frl abg bzw ca vgl z.b d.h u.a v.a ggf evtl inkl sog bspw zzgl dipl "
    "sra srta sres dra lic ing profa exmo sig dott avv dhr mevr bijv o.a p.ex "
    # Russian, Polish
    "ул проф т.е т.к тов напр им np tzw".split()
)
# These end no sentence if a number follows. Many are also ordinary words.
BEFORE_A_NUMBER = frozenset(
    "no nos nr n° núm fig figs vol ch chap sec p pp art eq ex ref tab tel ext ver op para abs abb kap bd s pág "
    "jan feb mar apr jun jul aug sep sept oct okt nov dec dez janv févr avr стр рис".split()
)
# These may end a sentence, or may not.
TRAILING = frozenset(
    "etc inc ltd corp co jr sr st bros dept univ ave blvd rd ph.d al est min sec hrs lb lbs oz misc "
    "jan feb aug sep sept oct nov dec fig vol nr usw str mio mrd tsd jh env ud uds ecc enz "
    "г гг руб тыс млн млрд др т.д т.п".split()
)
# In German, a number with a dot is an ordinal after one of these, and before a month.
BEFORE_AN_ORDINAL = frozenset(
    "der die das dem den des am im vom zum zur beim ins sein seine seinen seinem ihr ihre ihren ihrem".split()
)
MONTHS = frozenset(
    "januar jänner februar märz april mai juni juli august september oktober november dezember jahrhundert".split()
)
# English words that often open a sentence, and seldom have a capital otherwise.
OPENERS = frozenset(
    "i the a an it he she we they you this that these those there here and but so then now in if when what how why "
    "our my his her their as for yeah yes no well okay because it's that's i'm we're there's".split()
)
