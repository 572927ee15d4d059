import ssl

import pytest
import trustme
from mirror import an4_archive, archive_of, fsdd_archive, serving

import robustlab as rl
from robustlab.cli import main
from robustlab.core.errors import CorpusError

OTHER = archive_of({"x/recordings/0_ana_0.wav": bytes(range(256)) * 2000})


@pytest.fixture(autouse=True)
def direct(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.mark.slow
def test_fetching_makes_fsdd_the_default_and_mends_a_damaged_copy(fsdd, empty_cache, monkeypatch):
    archive, seen = fsdd_archive(fsdd), []
    with serving(archive) as url:
        monkeypatch.setenv("ROBUSTLAB_FSDD_URL", url)
        folder = rl.fetch_fsdd(progress=lambda *now: seen.append(now))
        assert seen[-1] == (len(archive), len(archive))
        (folder / "0_george_0.wav").write_bytes(b"damaged")
        assert main(["fetch"]) == 0
    assert rl.fetch_fsdd() == folder  # The server is gone, and is not needed.
    assert sorted(path.name for path in empty_cache.iterdir()) == ["corpora", "fsdd"]
    assert rl.load_corpus().recordings.digest == fsdd.recordings.digest


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (OTHER, {}, "not those of FSDD"),
        (OTHER, {"cut": 500}, "incomplete|failed"),
        (b"<html>Log in to the wifi</html>", {}, "not an archive"),
        (b"", {"status": 404}, "404"),
    ],
    ids=["other files", "cut short", "login page", "not found"],
)
def test_a_failed_download_leaves_nothing(content, options, cause, empty_cache, monkeypatch):
    with serving(content, **options) as url:
        monkeypatch.setenv("ROBUSTLAB_FSDD_URL", url)
        with pytest.raises(CorpusError, match=f"({cause}).*Try again"):
            rl.fetch_fsdd()
    assert not list(empty_cache.glob("*"))


def test_an_untrusted_certificate_gets_a_remedy_that_works(empty_cache, tmp_path, monkeypatch):
    authority, tls = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path(tmp_path / "authority.pem")
    with serving(OTHER, tls=tls) as url:
        monkeypatch.setenv("ROBUSTLAB_FSDD_URL", url)
        with pytest.raises(CorpusError, match=r"Install Certificates\.command.*SSL_CERT_FILE"):
            rl.fetch_fsdd()
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "authority.pem"))
        with pytest.raises(CorpusError, match="not those of FSDD"):
            rl.fetch_fsdd()


def test_an_interruption_leaves_nothing(empty_cache, monkeypatch):
    def interrupt(*progress):
        raise KeyboardInterrupt

    with serving(OTHER) as url, pytest.raises(KeyboardInterrupt):
        monkeypatch.setenv("ROBUSTLAB_FSDD_URL", url)
        rl.fetch_fsdd(progress=interrupt)
    assert not list(empty_cache.glob("*"))


@pytest.mark.slow
def test_fetching_an4_makes_it_the_corpus_of_sentences(an4, empty_cache, monkeypatch):
    monkeypatch.delenv("ROBUSTLAB_SENTENCES", raising=False)
    assert rl.load_corpus("sentences").synthetic
    with pytest.raises(CorpusError, match="robustlab fetch an4"):
        rl.load_corpus("an4")
    with serving(an4_archive(an4)) as url:
        monkeypatch.setenv("ROBUSTLAB_AN4_URL", url)
        assert main(["fetch", "an4"]) == 0
    assert rl.fetch_an4() == empty_cache / "an4"  # The server is gone, and is not needed.
    assert rl.load_corpus("sentences").recordings.digest == an4.recordings.digest
