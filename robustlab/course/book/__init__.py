"""The course as a static site, which needs no kernel and no network."""

from pathlib import Path

from tqdm import tqdm

from robustlab.core.errors import RobustlabError
from robustlab.core.files import write_atomically
from robustlab.corpora.loading import SENTENCES, load_corpus
from robustlab.course.launcher import pages


def export_course(folder: Path) -> Path:
    """Run every lesson, and write the book. Returns its first page."""
    from robustlab.course.book import rendering  # Slow to load, and only this command needs it.

    def write(name: str, text: str) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            write_atomically(folder / name, text.encode())
        except OSError as error:
            raise RobustlabError(
                f"{folder} cannot be written ({error.strerror}). Name another folder."
            ) from None

    credit = rendering.credit_for(load_corpus(), load_corpus(SENTENCES))
    notebooks = {page.stem: rendering.read(page) for page in pages()}
    titles = {stem: rendering.title_of(notebook) for stem, notebook in notebooks.items()}
    for name, text in rendering.shared_files(titles).items():
        write(name, text)
    for stem, notebook in tqdm(notebooks.items(), unit="page", leave=False):
        write(f"{stem}.html", rendering.page(stem, rendering.run(stem, notebook), titles, credit))
    return folder / f"{pages()[0].stem}.html"
