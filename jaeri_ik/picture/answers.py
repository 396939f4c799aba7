"""One picture of the latest target and the latest path."""

import numpy as np

from jaeri_ik.api import Scene
from jaeri_ik.picture.items import Picture
from jaeri_ik.picture.labels import stacked
from jaeri_ik.picture.model import Model
from jaeri_ik.picture.paths import SolvedPath, draw_path
from jaeri_ik.picture.solutions import Target, draw_target


def draw_answers(
    model: Model, target: Target | None, path: SolvedPath | None, scene: Scene | None
) -> Picture:
    """Either may be missing. The scene may be newer than the target."""
    parts = [draw_target(model, target, scene)] if target else []
    parts += [draw_path(model, path)] if path else []
    if not parts:
        return {}
    labels = [label for _, labels, _ in parts for label in labels]
    picture = stacked(labels, np.vstack([points for _, _, points in parts]), model.size)
    for shapes, _, _ in parts:
        picture |= shapes
    return picture
