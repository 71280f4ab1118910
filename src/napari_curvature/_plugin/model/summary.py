"""What was done to the picture in view, in a physicist's words."""

from ..._core.methods import METHODS
from ..._recipe.fields import open_doubts
from ..._recipe.job import Job
from ..layers.results import Outcome


def summary(outcome: Outcome, missing: float) -> str:
    job, sentences = outcome.job, []
    if outcome.look.is_blank:
        sentences.append(
            "Nothing passes the noise gate. If you see features in the raw image, change the "
            "smoothing or switch the gate off."
        )
    sentences += [doubt.sentence for doubt in open_doubts(job.recipe)]
    sentences += [step._summary(job.axes) for step in job.steps]
    if job.recipe.noise == "pattern":
        sentences.append("The detector's fixed pattern counts as noise.")
    if job.recipe.contrast == "even":
        sentences.append("The contrast is evened out, so brightness says little of intensity.")
    if job.is_oriented:
        sentences.append(
            "Each line is drawn against the ground beside it, so shoulders show too, and "
            "brightness says little of intensity."
        )
    if missing:
        share = f"{missing:.1%}" if missing >= 0.001 else "under 0.1%"
        sentences.append(f"Gray marks what is missing or left out: {share} of the image.")
    if "equivalent" in METHODS[job.recipe.method].parameters:
        sentences.append(_directions(job))
    return " ".join(sentences)


def _directions(job: Job) -> str:
    if job.pixel is None:
        return "The two axes have no common unit, so Weight balances them."
    if job.recipe.weight == 1:
        return "All directions count alike, so round stays round."
    return "The axes have a common unit, yet Weight favours one of them."
