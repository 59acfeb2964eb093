"""Someone's words, from a file to clean words with times.

A reader only says what its file says. Every format then goes through the same steps, a module each:

    finding        the recording's file
    readers        the file, to a Transcript of entries
    unrolling      captions that repeat or part their words
    speech_only    takes out timestamps, notes, and what speaker_labels finds
    repairing      times that restart, run backwards or lie inside others
    passages       entries to words, with the stated times
    loops          a recogniser's repetitions
    synchronising  moves the times to the speech, by way of phrases, timing_fit, offset_search and retiming
    unheard        words where no speech was detected: invented, or missed by the detector
    fitting        each word's edges

A text without times goes through prose and script instead of those from repairing to unheard.
``steps`` runs them in order, and ``stated`` has the records that readers fill.
"""
