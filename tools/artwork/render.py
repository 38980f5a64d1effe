"""Draws a limb by marching parallel rays through its distance field, then lights and paints it."""

import math
from itertools import product

import numpy as np
from numba import njit
from PIL import Image, ImageFilter
from scipy import ndimage

from calibration_free.arrays import Floats
from tools.artwork.anatomy import ARM, Bone, Limb

Box = tuple[float, float, float, float]  # left, top, right and bottom, in cm from the wrist
_LIGHT = np.array([0.0, 0.55, 0.835])  # from straight above, so that a mirror image is lit alike
_OVERSAMPLING, _TILE = 1.6, 16
_MISSED = -99.0


@njit(fastmath=True, inline="always")
def _melt(a: float, b: float, within: float) -> float:
    overlap = max(within - abs(a - b), 0.0)
    return min(a, b) - overlap * overlap / (4 * within)


@njit(fastmath=True, cache=True)
def _distance(capsules: Floats, x: float, y: float, z: float) -> float:
    """Return how far a point is outside the skin. The rows must be sorted by their part."""
    body = digits = digit = 99.0
    for i in range(len(capsules)):
        px, py, pz = x - capsules[i, 0], y - capsules[i, 1], z - capsules[i, 2]
        ax, ay, az = capsules[i, 4], capsules[i, 5], capsules[i, 6]
        along = min(1.0, max(0.0, (px * ax + py * ay + pz * az) * capsules[i, 10]))
        px, py, pz = px - along * ax, py - along * ay, pz - along * az
        away = math.sqrt(px * px + py * py + pz * pz) - capsules[i, 3] - along * capsules[i, 7]
        if capsules[i, 9] == 0:
            body = _melt(body, away, capsules[i, 8])
        else:
            same = i > 0 and capsules[i, 9] == capsules[i - 1, 9]
            digit = _melt(digit, away, capsules[i, 8]) if same else away
            digits = min(digits, digit)
    return _melt(body, digits, 0.45)


@njit(fastmath=True, cache=True)
def _exposure(capsules: Floats, x: float, y: float, seen: Floats) -> tuple[float, float]:
    """Return the shares of the sky and of the lamp that reach a point of the skin."""
    z, nx, ny, nz = seen[0], seen[1], seen[2], seen[3]
    sky = lit = 1.0
    for out in (0.25, 0.6, 1.2, 2.2):
        free = _distance(capsules, x + nx * out, y + ny * out, z + nz * out)
        sky -= 0.25 * max(0.0, 1 - free / out)
    for out in (0.7, 1.2, 1.9, 2.8, 4.0):
        up, near = out * _LIGHT[1] + 0.2 * ny, out * _LIGHT[2] + 0.2 * nz
        lit = min(lit, 0.5 + 1.3 * _distance(capsules, x, y + up, z + near) / out)
    return sky, max(lit, 0.0)


@njit(fastmath=True, cache=True)
def _trace(capsules: Floats, shading: Floats, xs: Floats, ys: Floats, seen: Floats) -> None:
    """Fill `seen`, (rows, columns, 6), with the depth, normal and exposure where a ray hits."""
    nearest = np.max(capsules[:, 2] + np.maximum(capsules[:, 6], 0) + capsules[:, 3]) + 2.5
    for row, y in enumerate(ys):
        for column, x in enumerate(xs):
            z, away = nearest, 1.0
            while away > 0.004 and z > -40:
                away = _distance(capsules, x, y, z)
                z -= away
            if z <= -40:
                continue
            here = _distance(capsules, x, y, z)
            nx = _distance(capsules, x + 0.01, y, z) - here
            ny = _distance(capsules, x, y + 0.01, z) - here
            nz = _distance(capsules, x, y, z + 0.01) - here
            size = math.sqrt(nx * nx + ny * ny + nz * nz) + 1e-9
            point, corner = seen[row, column], seen[row - row % 2, column - column % 2]
            point[0], point[1], point[2], point[3] = z, nx / size, ny / size, nz / size
            if (row % 2 or column % 2) and abs(corner[0] - z) < 0.15:  # shade changes slowly
                point[4], point[5] = corner[4], corner[5]
            else:
                point[4], point[5] = _exposure(shading, x, y, point)


def _look(limb: Limb, xs: Floats, ys: Floats) -> Floats:
    """Trace a tile at a time, each against only the capsules that are near it."""
    capsules = np.array(sorted(limb.capsules, key=lambda capsule: capsule[9]))
    capsules[:, 4:8] -= capsules[:, :4]  # from here on: the way to the other end
    capsules = np.column_stack([capsules, 1 / np.sum(capsules[:, 4:7] ** 2, axis=1)])
    start, way = capsules[:, :2], capsules[:, 4:6]
    seen = np.full((len(ys), len(xs), 6), _MISSED)
    for row, column in product(range(0, len(ys), _TILE), range(0, len(xs), _TILE)):
        rows, columns = slice(row, row + _TILE), slice(column, column + _TILE)
        centre = np.array([xs[columns].mean(), ys[rows].mean()]) - start
        along = np.clip(np.sum(centre * way, axis=1) / np.sum(way**2 + 1e-9, axis=1), 0, 1)
        gap = np.hypot(*(centre - along[:, None] * way).T) - capsules[:, 3] - along * capsules[:, 7]
        gap -= 0.71 * _TILE * (xs[1] - xs[0])
        if gap.min() < 0.45:
            near, shading = capsules[gap < 1.2], capsules[gap < 3]
            _trace(near, shading, xs[columns], ys[rows], seen[rows, columns])
    return seen


def _ramp(value: Floats, low: float, high: float) -> Floats:
    share = np.clip((value - low) / (high - low), 0, 1)
    return share * share * (3 - 2 * share)


def _mix(colour: Floats, other: tuple[float, float, float], share: Floats) -> Floats:
    return colour + (np.array(other) / 255 - colour) * share[:, None]


def _grain(points: Floats, size_cm: float) -> Floats:
    noise = np.random.default_rng(0).normal(size=(32, 32, 32))
    return ndimage.map_coordinates(noise, points.T / size_cm, order=1, mode="grid-wrap")


def _skin(limb: Limb, points: Floats) -> tuple[Floats, Floats]:
    """Return each point's colour, (n, 3), and gloss: skin, with its joints, creases and nails."""
    on_hand = limb.hand.apply(points, inverse=True)
    colour = np.tile(np.array([226, 172, 140]) / 255, (len(points), 1))
    colour = _mix(colour, (214, 140, 120), 0.10 + 0.07 * _grain(on_hand, 1.1))
    colour *= 1 + 0.012 * _grain(on_hand, 0.12)[:, None]
    gloss = np.full(len(points), 0.10)
    for digit in limb.digits:
        for index, bone in enumerate(digit):
            near = np.flatnonzero(np.sum((points - bone.start) ** 2, axis=1) < 3.2**2)
            on_bone = bone.frame.apply(points[near] - bone.start, inverse=True)
            colour[near] = _joint(colour[near], on_bone, creased=index > 0)
            if bone is digit[-1]:
                colour[near], nail = _nail(colour[near], on_bone, bone)
                gloss[near] += 0.16 * nail
    return colour, gloss


def _joint(colour: Floats, on_bone: Floats, creased: bool) -> Floats:
    x, y, z = on_bone.T
    back = _ramp(z, 0.2, 0.6) * _ramp(np.hypot(x, z), 1.55, 1.3)
    joint = back * np.exp(-((y / 0.6) ** 2) - (x / 0.75) ** 4)
    creases = _ramp(np.cos(y * (1 + 0.8 * x * x) * 24), 0.3, 1) * np.exp(-((y / 0.34) ** 2))
    colour = _mix(colour, (212, 136, 116), 0.36 * joint)
    return _mix(colour, (160, 100, 82), 0.5 * joint * creases * creased)


def _nail(colour: Floats, on_bone: Floats, bone: Bone) -> tuple[Floats, Floats]:
    x, y, z = on_bone.T
    across, along = x / (0.70 * bone.radius), (y - bone.length + 0.12) / 0.68
    outline = (np.abs(across) ** 3 + np.abs(along) ** 3) ** (1 / 3)
    top = _ramp(z, 0.0, 0.2) * _ramp(np.hypot(x, z), bone.radius + 0.25, bone.radius + 0.15)
    nail = top * _ramp(outline, 1.0, 0.9)
    moon = _ramp(np.hypot(across * 0.7, along + 1), 0.5, 0.36)
    colour = _mix(colour, (176, 110, 94), 0.6 * top * _ramp(outline, 1.2, 0.95))
    colour = _mix(colour, (238, 186, 174), nail)
    colour = _mix(colour, (250, 228, 214), 0.85 * nail * _ramp(along, 0.62, 0.78))
    return _mix(colour, (246, 212, 200), 0.7 * nail * moon), nail


def _cloth(points: Floats) -> tuple[Floats, Floats]:
    """Return each point's colour and opacity: a knitted sleeve with a ribbed cuff."""
    x, y, z = ARM.apply(points, inverse=True).T
    around = np.arctan2(x, z)
    cuff = _ramp(y, -13.3, -13.0)
    ribs = np.cos(around * 30) * (0.025 + 0.06 * cuff)
    folds = np.sin(y * 1.5 + 1.6 * np.sin(around * 1.7 + y * 0.45)) * 0.09 * (1 - cuff)
    seam = np.exp(-(((y + 13.2) / 0.22) ** 2)) * 0.25
    shade = 1 + ribs + folds - seam + 0.015 * _grain(points, 0.1)
    return np.array([226, 222, 208]) / 255 * shade[:, None], _ramp(y, -9.3, -9.36)


def _light(colour: Floats, gloss: Floats, seen: Floats, glow: tuple[float, ...]) -> Floats:
    """Light a surface. `glow` is the colour of its shade: skin lets red light through."""
    normal, sky, lit = seen[:, 1:4], seen[:, 4], seen[:, 5]
    direct = np.clip((normal @ _LIGHT + 0.15) / 1.15, 0, 1) ** 1.3 * (0.25 + 0.75 * lit)
    light = (0.22 + 0.16 * normal[:, 2] + 0.68 * direct) * np.clip(sky, 0.05, 1) ** 1.2
    halfway = np.add(_LIGHT, (0, 0, 1)) / np.linalg.norm(np.add(_LIGHT, (0, 0, 1)))
    shine = gloss * np.clip(normal @ halfway, 0, 1) ** 22 * lit
    rim = 0.10 * (1 - normal[:, 2]) ** 2 * np.clip(normal[:, 1] + 0.4, 0, 1) * sky
    return colour * light[:, None] ** np.array(glow) + (0.8 * shine + rim)[:, None]


def _on_thumb(limb: Limb, points: Floats) -> Floats:
    """Return 1 for the points of the thumb's last two bones, fading to 0 at its root."""
    first, last = limb.digits[-1][1:]
    share = np.zeros(len(points))
    for bone in (first, last):
        x, y, z = bone.frame.apply(points - bone.start, inverse=True).T
        away = np.sqrt(x * x + z * z + (y - np.clip(y, -2.0 * (bone is first), bone.length)) ** 2)
        share = np.maximum(share, _ramp(away, bone.radius + 0.9, bone.radius + 0.5))
    return share


def render(limb: Limb, box: Box, px_per_cm: float) -> list[Image.Image]:
    """Return an RGBA picture of a limb with its shadow, and for a hand a second of its thumb."""
    left, top, right, bottom = box
    step = 1 / (px_per_cm * _OVERSAMPLING)
    xs, ys = np.arange(left, right, step) + step / 2, np.arange(top, bottom, -step) - step / 2
    seen = _look(limb, xs, ys)
    x, y = np.meshgrid(xs, ys)
    hit = seen[..., 0] > _MISSED
    points, pixels = np.column_stack([x[hit], y[hit], seen[hit, 0]]), np.zeros((*x.shape, 4))
    if limb.digits:
        pixels[hit, :3] = _light(*_skin(limb, points), seen[hit], (0.46, 0.64, 0.70))
        opacities = [np.ones(len(points)), _on_thumb(limb, points)]
    else:
        colour, opacity = _cloth(points)
        pixels[hit, :3] = _light(colour, np.zeros(len(points)), seen[hit], (0.62, 0.6, 0.54))
        opacities = [opacity]
    size = round((right - left) * px_per_cm), round((top - bottom) * px_per_cm)
    pictures = []
    for opacity in opacities:
        pixels[hit, 3] = opacity
        picture = Image.fromarray((np.clip(pixels, 0, 1) * 255).astype(np.uint8))
        pictures.append(picture.resize(size, Image.Resampling.LANCZOS))
    return [_with_shadow(pictures[0], px_per_cm), *pictures[1:]]


def _with_shadow(picture: Image.Image, px_per_cm: float) -> Image.Image:
    outline = Image.new("L", picture.size)
    outline.paste(picture.getchannel("A"), (0, round(0.55 * px_per_cm)))
    shadow = Image.new("RGBA", picture.size)
    shadow.putalpha(
        outline.filter(ImageFilter.GaussianBlur(0.45 * px_per_cm)).point(lambda a: a * 0.42)
    )
    return Image.alpha_composite(shadow, picture)
