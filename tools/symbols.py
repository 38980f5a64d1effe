"""Bundle the board's pictures, so that they show on a computer with no emoji font.

npm pack @iconify-json/fluent-emoji-flat@1.2.6
python -m tools.symbols iconify-json-fluent-emoji-flat-1.2.6.tgz

They are Microsoft's Fluent Emoji, under the MIT licence in symbols.LICENSE beside the result.
"""

import json
import sys
import tarfile
from pathlib import Path

from bci_online.gui.stage.symbols import BUNDLE

WANTED = (
    "👍👎🙋💗🙂😀😢😠😨😴🤕🤢🥶🥵😕🙏👋🛑❓❗❌✅↩📂🔔"
    "🥤💧☕🍵🥛🍞🍎🍲🍰💊🩺🚽🚿🪥🛌🪑🚶♿👓👕🧣"
    "💡🌙🪟🚪🔇🔊📺🎵📖📞💬⏰🏠🌳🚗👩👨👶🐕🐈"
    "🦵🦶💪👂👄🧠🚀⭐"
)


def main(package: Path) -> None:
    """Write each wanted emoji's name and SVG body, of 32 by 32 units, into the bundle."""
    with tarfile.open(package) as archive:
        names, icons = (
            json.load(archive.extractfile(f"package/{name}.json"))  # type: ignore[arg-type]
            for name in ("chars", "icons")
        )
    lines = []
    for emoji in WANTED:
        name = names.get(f"{ord(emoji):x}") or names[f"{ord(emoji):x}-fe0f"]
        picture = [name.replace("-", " "), icons["icons"][name]["body"]]
        lines.append(f'"{emoji}": {json.dumps(picture)}')
    BUNDLE.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
