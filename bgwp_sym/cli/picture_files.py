"""The file that --plot writes."""

import io
from pathlib import Path
from typing import Any

from ..core.errors import ModelError
from ..core.extras import extra
from ..export.files import require_writable, write_whole
from ..notation.parsing import quoted


class PictureFile:
    """What can go wrong with the file is found here, before any number is computed."""

    def __init__(self, path: str) -> None:
        self.figure: Any = extra("matplotlib.figure", "plot", "--plot").Figure(layout="constrained")
        self._path, self._kind = path, Path(path).suffix.lower().removeprefix(".")
        if self._kind not in ("png", "pdf", "svg", "eps", "jpg", "jpeg"):
            raise ModelError(f"--plot is {quoted(path)}. Give a file ending in .png, .pdf or .svg.")
        require_writable(path)

    def save(self) -> None:
        picture = io.BytesIO()
        self.figure.savefig(picture, format=self._kind, dpi=150)
        write_whole(self._path, picture.getvalue())
