"""Decides which pairs of an arm's links need no test, and says why."""

import itertools
import logging

from jaeri_ik.arm import Arm
from jaeri_ik.collision.forest import Forest, Layout
from jaeri_ik.collision.links import Links
from jaeri_ik.collision.search import FREE
from jaeri_ik.files.text import listed
from jaeri_ik.files.xml_tree import Element

Skipped = dict[frozenset[str], str]  # the reason for each pair
_SAMPLES = 1000  # postures in all of which a pair must touch
_SELDOM = 0.3  # a pair that touches in a smaller share of the postures is sampled no further


def skipped_pairs(arm: Arm, links: Links, srdf: Element | None) -> Skipped:
    """Among links that the arm moves against each other. Raises FileError for a bad SRDF."""
    places = links.places(links.other_joints)
    moving = [
        frozenset((a, b))
        for a, b in itertools.combinations(links.shapes, 2)
        if places[a][0] != places[b][0]
    ]
    if srdf is not None:
        return _disabled(srdf, links, moving)
    neighbours = links.neighbours()
    names = list(links.shapes)
    skipped = {pair: "neighbours" for pair in moving if pair in neighbours}
    others = [pair for pair in moving if pair not in neighbours]
    indices = [(names.index(a), names.index(b), 0.0) for a, b in others]
    layout = Layout.of(arm, Forest(links.parts), [places[name] for name in names], indices)
    q = arm.random_postures(_SAMPLES)[:, None]
    for index, pair in enumerate(others):
        share = 0.0
        for count in (3, 20, _SAMPLES):  # most pairs are free at once
            share = (layout.only(index).contacts(q[:count]) != FREE).mean()
            if share < _SELDOM:
                break
        if share == 1:
            skipped[pair] = "always touch"
        elif share > 0.5:
            logging.getLogger("jaeri_ik").warning(
                "%s touch in %.0f%% of postures; if they may, say so in an SRDF or a scene file",
                *(" and ".join(sorted(pair)), 100 * share),
            )
    return skipped


def _disabled(srdf: Element, links: Links, moving: list[frozenset[str]]) -> Skipped:
    def pairs(tag: str) -> set[frozenset[str]]:
        return {frozenset((e.name("link1"), e.name("link2"))) for e in srdf.all(tag)}

    disabled, enabled = pairs("disable_collisions"), pairs("enable_collisions")
    wholly = {element.name("link") for element in srdf.all("disable_default_collisions")}
    if unknown := sorted(wholly.union(*disabled, *enabled) - set(links.names)):
        logging.getLogger("jaeri_ik").warning("%s: no such links: %s", srdf.source, listed(unknown))
    return {
        pair: "the SRDF"
        for pair in moving
        if pair in disabled or (pair & wholly and pair not in enabled)
    }
