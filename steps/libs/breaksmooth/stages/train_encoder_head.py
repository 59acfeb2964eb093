"""Stage 4, on request: the head on Whisper's encoder, fine-tuned on the user's own references."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from breaksmooth.acoustic.encoder_head import EncoderHead
from breaksmooth.errors import BreaksmoothError, import_extra
from breaksmooth.experiment.references import referenced_recordings
from breaksmooth.models import FILES, model_path
from breaksmooth.progress import Progress, log
from breaksmooth.training.lessons import end_to_end, head_lesson_of, word_classes
from breaksmooth.workflow.step import Input, Run, step


def fine_tune_head(run: Run, evidence_directories: Sequence[Path], directory: Path) -> None:
    """It learns from the stored states, so from the speech as it was spoken, and the encoder does not run again."""
    import_extra("jax", "train")
    from breaksmooth.training.encoder_head import tuned_head

    settings = run.config.encoder_head
    initial_file = model_path("encoder_head", run.config.models.encoder_head)
    inputs: list[Input] = [(evidence, "evidence") for evidence in evidence_directories]
    inputs.append((initial_file, None))
    config_keys = ["encoder_head", "sets.train", "models.encoder_head"]
    with step("encoder_head", directory, run, config_keys, inputs) as current:
        initial_head = EncoderHead.load(initial_file)
        recordings = referenced_recordings(evidence_directories, with_states=True)
        lessons = []
        classes: dict[str, int] = {}
        progress = Progress("examples", len(recordings))
        for done_count, recording in enumerate(recordings, 1):
            analysis = recording.analysis()
            assert analysis.states
            initial_head.check_encoder(analysis.states.encoder, "the one that made the stored evidence")
            if len(analysis.states.cells):
                talk = recording.talk(analysis)
                # The first recording's common words are the classes for all.
                if not classes:
                    classes = word_classes([talk])
                lessons.append(head_lesson_of(analysis.evidence, analysis.states, talk, classes))
            progress.update(done_count)
        progress.close()
        if not lessons:
            raise BreaksmoothError("no speech was found in the recordings that have references")
        tuned = tuned_head(initial_head, end_to_end(lessons), settings.steps, settings.learning_rate)
        tuned.save(current.output(FILES["encoder_head"]))
        log.info("%s: fine-tuned on %d recordings", directory, len(lessons))
