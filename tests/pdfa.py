"""Hold reports against PDF/A-3b with veraPDF: `python -m tests.pdfa [PDF...]`."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from service.languages.catalogs import Catalogs
from service.languages.messages import Text
from service.report import describe_session, render_pdf
from service.vault import Vault
from tests.promises.test_stored_formats import STORED
from tests.service.report.test_archive import HARD, report_of
from tests.vaults import PASSPHRASE, unpack_released


def reports(folder):
    """Those of the stored sessions, of awkward text, and of each language's consent statement."""
    for name in STORED:
        unpack_released(folder / name, name)
        with Vault.open(folder / name, PASSPHRASE) as vault:
            yield name, describe_session(vault, vault.sessions()[-1].id)
    yield "scripts", report_of(HARD, {})
    yield "languages", report_of([each.texts[Text.CONSENT] for each in Catalogs(folder).all()], {})


def main(paths):
    if not shutil.which("verapdf"):
        return "Install veraPDF, which conda-forge has as verapdf, and put it on the PATH."
    with tempfile.TemporaryDirectory(prefix="cit-pdfa-") as folder:
        for name, report in reports(Path(folder)):
            paths.append(Path(folder, f"{name}.pdf"))
            paths[-1].write_bytes(render_pdf(report))
        return subprocess.call(["verapdf", "--flavour", "3b", "--format", "text", "-v", *paths])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
