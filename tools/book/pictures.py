"""HTML for a stored picture and for a slider, with their files put where the site will get them."""

import hashlib
import io
from dataclasses import dataclass
from html import escape
from pathlib import Path

from PIL import Image

from tools.book.frames import Slider

FOLDER = "_pictures"
THUMBNAIL = (480, 240)


@dataclass(frozen=True)
class Gallery:
    """The pictures of one page. `files` is copied to the top of the site, unchanged."""

    files: Path
    page: Path

    def picture(self, png: bytes, alt: str) -> str:
        """Show a picture, linked to itself so that a phone can enlarge it."""
        image = self._image(png, alt, 'loading="lazy"')
        return f'<a class="picture" href="{self._save(png)}">{image}</a>'

    def thumbnail(self, png: bytes) -> str:
        """Show a small, still copy of a picture, as decoration."""
        image = Image.open(io.BytesIO(png)).convert("RGB")
        image.info.clear()  # an animation names a clear colour, which the copy will not have
        image.thumbnail(THUMBNAIL)
        packed = io.BytesIO()
        image.quantize(128, Image.Quantize.MAXCOVERAGE).save(packed, "png")
        return self._image(packed.getvalue(), "", 'loading="lazy"')

    def slider(self, slider: Slider) -> str:
        """Show a range control over a pile of frames, of which only the first stop's is visible."""
        frames = []
        for place, stop in enumerate(slider.stops):
            png = slider.frames[place].read_bytes()
            named = f'data-stop="{escape(stop)}"'
            if place == slider.first:
                frames.append(self._image(png, slider.alt, f"{named} data-shown"))
            else:
                frames.append(self._image(png, f"The figure at {slider.setting(place)}.", named))
        start = escape(slider.stops[slider.first])
        widest = max(len(stop) for stop in slider.stops)
        return (
            '<div class="slider"><div class="slider-control">'
            f"<label><span>{escape(slider.label)}</span>"
            f'<input type="range" min="0" max="{len(frames) - 1}" value="{slider.first}" '
            f'aria-valuetext="{start}" autocomplete="off" disabled></label>'
            f'<output aria-hidden="true" style="width: {widest}ch">{start}</output></div>'
            f'<div class="slider-frames">{"".join(frames)}</div></div>'
        )

    def _image(self, png: bytes, alt: str, attributes: str) -> str:
        width, height = Image.open(io.BytesIO(png)).size
        return (
            f'<img class="dark-light" src="{self._save(png)}" alt="{escape(alt)}" '
            f'width="{width}" height="{height}" {attributes}>'
        )

    def _save(self, png: bytes) -> str:
        """Write a picture under a name made from its bytes, and return its address."""
        name = f"{hashlib.sha256(png).hexdigest()[:16]}.png"
        (self.files / FOLDER).mkdir(parents=True, exist_ok=True)
        (self.files / FOLDER / name).write_bytes(png)
        to_the_top = "../" * len(self.page.parent.parts)
        return f"{to_the_top}{FOLDER}/{name}"
