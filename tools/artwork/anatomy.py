"""A right hand and forearm, as tapered capsules on a skeleton. Lengths are in cm.

In a bone's frame, y runs towards the fingertip, z out of the back of the hand, and x towards the
little finger. The result is in the viewer's frame: x to the right, y up, z towards the eye, with
the wrist at the origin.
"""

from dataclasses import astuple, dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from calibration_free.arrays import Floats

BODY, DIGIT, SLEEVE = 0, 1, 6  # digits are 1 to 5: each melts into the body, not into another
# For each finger: its knuckle, the lengths of its bones, its thickness, and its spread in degrees.
_FINGERS = (
    ((-2.6, 8.8, 0.0), (4.2, 2.4, 1.5), 1.0, 10),
    ((-0.5, 9.2, 0.35), (4.6, 2.7, 1.6), 1.02, 0),
    ((1.5, 8.7, 0.1), (4.3, 2.55, 1.55), 0.96, -9),
    ((3.25, 7.7, -0.4), (3.5, 2.0, 1.5), 0.86, -22),
)
_FINGER_RADII = (1.14, 1.02, 0.88, 0.77)
_THUMB_BONES, _THUMB_RADII = (4.2, 3.2, 2.1), (1.55, 1.25, 1.1, 0.92)
_CUFF_CM = 9.0


@dataclass(frozen=True)
class Pose:
    """Angles in degrees."""

    roll: float  # of the forearm: 0 is palm down, 90 thumb up
    extension: float  # of the wrist
    deviation: float  # of the wrist, towards the thumb
    spread: float  # of the fingers, 0 to 1
    index: tuple[float, float, float]  # flexion of each joint, from the knuckle on
    little: tuple[float, float, float]  # the two fingers between follow these two
    thumb: tuple[float, float, float, float, float]  # outwards, down, twist, and its two joints

    def towards(self, other: "Pose", share: float) -> "Pose":
        """Return the pose that lies `share` of the way to `other`."""
        pairs = zip(astuple(self), astuple(other), strict=True)
        return Pose(*(np.add(a, share * np.subtract(b, a)) for a, b in pairs))


@dataclass(frozen=True)
class Bone:
    """A bone of a digit, for painting nails and creases."""

    start: Floats
    frame: Rotation
    length: float
    radius: float  # at its far end


@dataclass
class Limb:
    """A row of `capsules` is: one end (3), its radius, the other (3), its radius, blend, part."""

    hand: Rotation
    capsules: list[list[float]] = field(default_factory=list)
    digits: list[list[Bone]] = field(default_factory=list)

    def add(
        self, a: ArrayLike, ra: float, b: ArrayLike, rb: float, blend: float, part: int = BODY
    ) -> None:
        """Add a capsule that melts into those of its `part` within `blend` cm."""
        self.capsules.append([*np.asarray(a), ra, *np.asarray(b), rb, blend, part])


def _turn(axes: str, *degrees: float) -> Rotation:
    return Rotation.from_euler(axes, degrees if len(degrees) > 1 else degrees[0], degrees=True)


ARM = _turn("XZ", -33, 24)  # it points away from the eye, and inwards


def limb(pose: Pose) -> Limb:
    """Return the bare hand and forearm in a pose."""
    forearm = ARM * _turn("Y", pose.roll)
    made = Limb(forearm * _turn("ZX", pose.deviation, pose.extension))
    hand = made.hand.apply
    for way in (-1, 1):  # the two bones cross as the wrist rolls, so the elbow stays
        elbow = ARM.apply((way * 1.0, -_CUFF_CM - 3, 0))
        made.add(forearm.apply((way * 1.05, -1.0, -0.2)), 1.72, elbow, 2.65, 0.7)
        carpus = hand((way * 1.3, 2.2, -0.3))
        made.add(forearm.apply((way * 1.05, -0.2, -0.25)), 1.6, carpus, 1.6, 0.35)
    made.add(forearm.apply((0, -1.6, 0.15)), 1.6, hand((0, 2.6, 0.1)), 1.55, 0.5)
    ulna = forearm.apply((1.85, -1.0, 0.65))
    made.add(ulna, 0.72, forearm.apply((1.7, -3.0, 0.4)), 0.6, 0.5)
    made.add(hand((1.9, 2.2, -0.8)), 1.45, hand((3.1, 6.0, -0.9)), 1.1, 0.7)
    for number, (knuckle, *_) in enumerate(_FINGERS):
        root = (knuckle[0] * 0.45, 2.9, -0.05)
        made.add(hand(root), 1.35, hand(np.add(knuckle, (0, -0.3, -0.22))), 1.15, 1.0)
        _finger(made, pose, number)
    for knuckle, *_ in _FINGERS:
        tendon = hand((knuckle[0] * 0.5, 3.4, 0.85 + knuckle[2] * 0.3))
        made.add(tendon, 0.2, hand(np.add(knuckle, (0, -0.1, 0.72))), 0.3, 0.5)
    _thumb(made, pose)
    return made


def _digit(
    made: Limb, start: Floats, frame: Rotation, bones: ArrayLike, radii: ArrayLike, bends: ArrayLike
) -> list[Bone]:
    part, digit, widths = DIGIT + len(made.digits), [], np.asarray(radii)
    for index, (length, bend) in enumerate(zip(np.asarray(bones), np.asarray(bends), strict=True)):
        frame = frame * _turn("X", -bend)
        end, near, far = start + frame.apply((0, length, 0)), widths[index], widths[index + 1]
        made.add(start, near * 0.97, end, far * 0.94, 0.1, part)
        if index < 2:  # a joint is a little wider than the bones
            made.add(end - frame.apply((0, 0.15, 0)), far * 0.93, end, far * 0.93, 0.22, part)
        digit.append(Bone(start, frame, length, far))
        start = end
    made.digits.append(digit)
    return digit


def _finger(made: Limb, pose: Pose, number: int) -> None:
    knuckle, bones, thickness, spread = _FINGERS[number]
    bends = np.add(pose.index, np.subtract(pose.little, pose.index) * (0, 0.55, 0.85, 1)[number])
    frame = made.hand * _turn("Z", spread * (pose.spread - 0.08))
    radii = np.multiply(_FINGER_RADII, thickness)
    first = _digit(made, made.hand.apply(knuckle), frame, bones, radii, bends)[0]
    web = first.start + first.frame.apply((0, 1.5, -0.4))
    made.add(first.start + made.hand.apply((0, -0.8, -0.8)), 0.95, web, 0.7, 0.7)


def _thumb(made: Limb, pose: Pose) -> None:
    outwards, down, twist, *bends = pose.thumb
    hand = made.hand.apply
    frame = made.hand * _turn("ZXY", outwards, -down, -twist)
    base = hand((-1.5, 1.9, -0.55))
    joint = _digit(made, base, frame, _THUMB_BONES, _THUMB_RADII, (0, *bends))[1].start
    made.add(hand((-0.7, 2.4, -1.1)), 1.4, (base + 2 * joint) / 3, 1.15, 0.8)
    made.add((base + 3 * joint) / 4, 1.0, hand((-2.5, 6.6, -0.3)), 0.95, 0.9)
    made.add(joint, 0.6, hand((-1.5, 6.4, -1.0)), 0.6, 0.9)


def sleeve() -> Limb:
    """Return a sleeve, pushed back from the wrist into soft folds."""
    made = Limb(ARM)
    for way in (-1, 1):
        cuff, elbow = (way * 0.9, -_CUFF_CM - 2.2, 0), (way * 1.2, -50, 0)
        made.add(ARM.apply(cuff), 2.95, ARM.apply(elbow), 6.3, 0.8, SLEEVE)
    return made
