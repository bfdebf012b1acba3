"""Bringing a picture to the user: as a file, on the screen or in a notebook."""

import base64
import io
import os
import sys
import tempfile
import textwrap
from collections.abc import Sequence
from html import escape
from pathlib import Path

from ..errors import InputError, NusseltError
from ..files import replacing
from .jobs import Job
from .process import draw

_MEDIA = {
    ".msh": "text/plain",
    ".png": "image/png",
    ".gif": "image/gif",
    ".csv": "text/csv",
    ".json": "application/json",
}


def embedded(file: Path) -> str:
    """The file as a data address, for a page that needs no other file."""
    return f"data:{_MEDIA[file.suffix]};base64,{base64.b64encode(file.read_bytes()).decode()}"


def check_path(path: str | os.PathLike[str], *, film: bool = False) -> Path:
    endings = (".gif",) if film else (".png", ".jpg", ".jpeg", ".pdf")
    if not isinstance(path, str | os.PathLike) or Path(path).suffix.lower() not in endings:
        raise InputError(f"Cannot write {str(path)!r}. Give a file name that ends in {' or '.join(endings)}.")
    return Path(path).expanduser()


def present(job: Job, path: str | os.PathLike[str] | None, *, film: bool = False) -> Path | None:
    """Write the job's film, or its pictures side by side over their captions. With no path, show them."""
    file = None if path is None else check_path(path, film=film)
    with tempfile.TemporaryDirectory() as folder:
        pictures, failure = draw([job], Path(folder))
        if failure.startswith("InputError: "):  # what was asked for cannot be drawn, and nothing is broken
            raise InputError(failure.partition(": ")[2])
        if failure:
            raise NusseltError(f"The picture was not drawn: {failure} Try `nusselt doctor`.")
        chosen = [(Path(folder, each.file), each.caption) for each in pictures if each.file.endswith(".gif") == film]
        content = chosen[0][0].read_bytes() if film else _sheet(chosen, file.suffix[1:].lower() if file else "png")
    if file is None:
        show(content)
        return None
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        with replacing(file) as scratch:
            scratch.write_bytes(content)
    except OSError as error:
        raise InputError(f"Cannot write {file}: {error.strerror}. Choose another place.") from error
    return file


def card(heading: str, job: Job | None = None, rows: Sequence[Sequence[str]] = (), width: str = "28rem") -> str:
    """HTML for a notebook: a heading, the job's pictures, and a table whose first row is its head."""
    tags = ["th"] + ["td"] * len(rows)
    lines = ("".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) for tag, row in zip(tags, rows, strict=False))
    table = "".join(f"<tr>{line}</tr>" for line in lines)
    figures = _figures(job, width) if job else ""
    return f"<div><p><strong>{escape(heading)}</strong></p>{figures}<table>{table}</table></div>"


def in_notebook() -> bool:
    """Whether this process is a Jupyter kernel."""
    return "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")


def _figures(job: Job, width: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        pictures, failure = draw([job], Path(folder))
        images = "".join(
            f'<figure style="display: inline-block; vertical-align: top; margin: 0 1em 1em 0; max-width: {width}">'
            f'<img src="{embedded(Path(folder, picture.file))}" alt="{escape(picture.caption)}" style="width: 100%">'
            f"<figcaption>{escape(picture.caption)}</figcaption></figure>"
            for picture in pictures
        )
    return images + (f"<p>No picture: {escape(failure)}</p>" if failure else "")


def _sheet(pictures: list[tuple[Path, str]], kind: str) -> bytes:
    from matplotlib import get_data_path
    from PIL import Image, ImageDraw, ImageFont

    font = ImageFont.truetype(Path(get_data_path(), "fonts", "ttf", "DejaVuSans.ttf"), 19)
    images = [Image.open(io.BytesIO(file.read_bytes())) for file, _ in pictures]
    captions = [textwrap.fill(caption, image.width // 11) for image, (_, caption) in zip(images, pictures, strict=True)]
    height, left = max(image.height for image in images), 0
    below = 24 * max(caption.count("\n") for caption in captions) + 44
    sheet = Image.new("RGB", (sum(image.width for image in images), height + below), "white")
    for image, caption in zip(images, captions, strict=True):
        sheet.paste(image, (left, (height - image.height) // 2))
        ImageDraw.Draw(sheet).text((left + image.width / 2, height + 8), caption, "#333333", font, "ma", align="center")
        left += image.width
    sheet.save(content := io.BytesIO(), kind.replace("jpg", "jpeg"), quality=92)
    return content.getvalue()


def show(png: bytes) -> None:
    """Under the cell of a notebook, or else in Matplotlib's window."""
    if in_notebook():
        from IPython.display import Image, display

        display(Image(png))
        return
    from matplotlib import pyplot

    pixels = pyplot.imread(io.BytesIO(png))
    figure = pyplot.figure(figsize=(pixels.shape[1] / 120, pixels.shape[0] / 120))
    figure.add_axes((0, 0, 1, 1), frameon=False, xticks=[], yticks=[]).imshow(pixels)
    pyplot.show()
