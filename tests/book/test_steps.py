"""The steps that need neither Sphinx nor a browser."""

import base64
import io
from pathlib import Path

import pytest
from nbformat import v4
from PIL import Image

from tools.book import BookError, cells, contents, folder, frames, reference, stage
from tools.book.pictures import Gallery

ROOT = Path(__file__).parents[2]


def png(colour):
    packed = io.BytesIO()
    Image.new("RGB", (4, 3), colour).save(packed, "png")
    return packed.getvalue()


def slider_notebook(setting="a = 1", alt="Red."):
    notice = f"Shown at {setting}. Run this cell in JupyterLab for the slider.\n"
    picture = v4.new_output(
        "display_data",
        data={"image/png": base64.b64encode(png("red")).decode()},
        metadata={"image/png": {"alt": alt}},
    )
    slider = v4.new_code_cell("slider", outputs=[v4.new_output("stream", text=notice), picture])
    before = [v4.new_code_cell("before"), v4.new_markdown_cell("prose")]
    return v4.new_notebook(cells=[*before, slider, v4.new_code_cell("after")])


def slider_of(colour, tmp_path):
    (tmp_path / "frame.png").write_bytes(png(colour))
    return frames.Slider("a", ["1"], 0, "Red.", [tmp_path / "frame.png"])


def test_the_readme_lists_the_chapters_in_order():
    chapters = contents.read(ROOT).chapters
    assert [ROOT / chapter.path for chapter in chapters] == sorted(ROOT.glob("notebooks/*.ipynb"))
    assert all(chapter.path.name.startswith(f"{chapter.number:02}_") for chapter in chapters)


def test_parts_come_from_the_readme_and_other_pages_from_the_disk(course):
    for name in ("a", "b", "c"):
        (course / "docs" / f"{name}.md").write_text("# A page\n")
    (course / "notebooks" / "sweeps" / "new.ipynb").touch()
    with (course / "README.md").open("a") as readme:
        readme.write("\nSee [c](docs/c.md), then [b](docs/b.md).\n")
    found = contents.read(course)
    assert [part.title for part in found.parts] == ["", "Part IV: the rest"]
    assert found.parts[1].chapters == [
        contents.Chapter(23, "Second", Path("notebooks/23_second.ipynb"), "Where it ends")
    ]
    assert [path.stem for path in found.manual] == ["c", "b", "a"]
    assert found.sweeps == [Path("notebooks/sweeps/new.ipynb")]


@pytest.mark.parametrize(
    ("name", "text", "complaint"),
    [
        ("notebooks/24_new.ipynb", "{}", "24_new.ipynb is not in the README's table"),
        ("notebooks/23_second.ipynb", None, "lists notebooks/23_second.ipynb, but there is no"),
        ("notebooks/23_second.ipynb", "<<<<<<<", "23_second.ipynb is not a notebook"),
        ("README.md", None, "has no README.md"),
        ("README.md", "No title", "must begin with the course's title"),
    ],
)
def test_a_faulty_course_is_refused(course, name, text, complaint):
    if text is None:
        (course / name).unlink()
    else:
        (course / name).write_text(text)
    with pytest.raises(BookError, match=complaint):
        contents.read(course)


def test_a_chapter_is_run_only_as_far_as_its_last_slider():
    notebook = slider_notebook()
    assert frames.code_for_sliders(notebook) == ["before", "slider"]
    notebook.cells += slider_notebook().cells
    assert frames.code_for_sliders(notebook) == ["before", "slider", "after", "before", "slider"]
    assert frames.code_for_sliders(v4.new_notebook(cells=notebook.cells[:2])) == []


@pytest.mark.parametrize(
    ("stored", "complaint"),
    [
        ({"setting": "a = 2"}, "no longer draws"),
        ({"alt": "Older words."}, "no longer draws"),
        ({"alt": ""}, "without alt text"),
    ],
)
def test_faulty_outputs_are_refused(tmp_path, stored, complaint):
    gallery = Gallery(tmp_path, Path("notebooks/01_one.ipynb"))
    with pytest.raises(BookError, match=f"01_one.ipynb .*{complaint}"):
        cells.rewrite(slider_notebook(**stored), [slider_of("red", tmp_path)], gallery)


def test_a_starting_frame_is_compared_with_the_stored_picture(tmp_path):
    assert not stage.differences(slider_notebook(), [slider_of("red", tmp_path)])
    assert stage.differences(slider_notebook(), [slider_of("blue", tmp_path)])


def test_the_reference_has_a_page_for_each_module_with_names_of_its_own(tmp_path):
    for name, exports in {
        "__init__": ["Estimate"],
        "estimate": ["Estimate"],
        "new": ["method"],
        "models/__init__": None,
        "models/one": ["Model"],
        "models/shared": [],
        "cli": ["main"],
        "desk/__init__": ["update"],
    }.items():
        path = tmp_path / "mclib" / f"{name}.py"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("" if exports is None else f"__all__ = {exports}")
    found = reference.public_modules(tmp_path / "mclib")
    assert found == ["mclib", "mclib.models.one", "mclib.new"]


def test_only_a_book_is_replaced(tmp_path):
    book = tmp_path / "book"
    for name in ("old", "new", "refused"):
        (tmp_path / name).mkdir()
        (tmp_path / name / f"{name}.html").touch()
    folder.replace(book, tmp_path / "old")
    folder.replace(book, tmp_path / "new")
    assert {path.name for path in book.iterdir()} == {folder.MARK, "new.html"}
    assert {path.name for path in tmp_path.iterdir()} == {"book", "refused"}

    (book / folder.MARK).unlink()
    with pytest.raises(BookError, match="did not write"):
        folder.replace(book, tmp_path / "refused")
    with pytest.raises(BookError, match="is a file"):
        folder.check(book / "new.html")
    assert (book / "new.html").exists()
