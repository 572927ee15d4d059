"""Outside recognisers for real. They need `pip install ".[hf]" pocketsphinx`, and download two models."""

import json

import jiwer
import numpy as np
import pytest
from support import robustlab

import robustlab as rl
from robustlab.plots.beyond.denoising import sample_of

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.*spelling cannot be matched")]
WAV2VEC, WHISPER = "facebook/wav2vec2-base-960h", "openai/whisper-tiny"


def downloaded(model):
    pytest.importorskip("transformers")
    hub = pytest.importorskip("huggingface_hub")
    try:
        return hub.snapshot_download(model, allow_patterns=["*.json", "*.txt", "*.safetensors"])
    except OSError as error:
        pytest.skip(f"{model} cannot be downloaded: {error}")


@pytest.fixture(scope="module")
def sentences(an4):
    return sample_of(an4, 10).corpus


def test_wav2vec_breaks_in_noise_and_the_wiener_filter_mends_much(sentences):
    downloaded(WAV2VEC)
    clean, noisy, enhanced = (
        rl.evaluate(f"hf:{WAV2VEC}", corpus=sentences, snr=snr, enhance=enhance)
        for snr, enhance in ((None, None), (0, None), (0, "wiener"))
    )
    assert clean.wer < 30 and clean.wer < enhanced.wer < noisy.wer - 10
    references, hypotheses = zip(*(trial.texts for trial in noisy.trials), strict=True)
    assert noisy.wer == pytest.approx(
        100 * jiwer.wer([text.upper() for text in references], list(hypotheses))
    )


def test_whisper_is_scored_fairly_by_name_and_from_a_folder(sentences):
    folder = downloaded(WHISPER)
    with pytest.warns(rl.RobustlabWarning, match="spelling"):
        result = rl.evaluate(f"hf:{WHISPER}:en", corpus=sentences)
    references, hypotheses = map(list, zip(*(trial.texts for trial in result.trials), strict=True))
    assert result.wer < 35 and jiwer.wer(references, hypotheses) > 0.8
    assert rl.evaluate(f"hf:{folder}:en", corpus=sentences).trials == result.trials


def test_whisper_hears_beyond_thirty_seconds(beside_fsdd):
    downloaded(WHISPER)
    recordings = rl.load_corpus(beside_fsdd("read-sentences")).recordings[:12]
    samples = np.concatenate([item.utterance().samples for item in recordings])
    words = rl.train(f"hf:{WHISPER}:en").recognize(samples, rate=16000).words
    assert len(samples) > 35 * 16000 and len(set(recordings[-1].words) & set(words[-15:])) > 1


def test_a_models_own_code_is_never_run(tmp_path):
    pytest.importorskip("transformers")
    (tmp_path / "model.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    (tmp_path / "config.json").write_text(json.dumps({"auto_map": {"AutoConfig": "model.Config"}}))
    with pytest.raises(rl.RobustlabError, match="code of its own"):
        rl.evaluate(f"hf:{tmp_path}")
    (tmp_path / "config.json").write_text(json.dumps({"model_type": "bert"}))
    with pytest.raises(rl.RobustlabError, match="could not be loaded"):
        rl.evaluate(f"hf:{tmp_path}")
    assert not (tmp_path / "ran").exists()


def test_without_the_network_the_error_says_what_to_do(tmp_path, monkeypatch):
    pytest.importorskip("transformers")
    monkeypatch.setenv("HF_HUB_OFFLINE", "1")
    monkeypatch.setenv("HF_HUB_CACHE", str(tmp_path))
    done = robustlab("evaluate", "--method", f"hf:{WHISPER}")
    assert done.returncode == 2 and "To work offline" in done.stderr and "Traceback" not in done.stderr


def test_pocketsphinx_is_a_plain_function(sentences):
    pocketsphinx = pytest.importorskip("pocketsphinx")
    etc = sentences.test[0].source.parents[3] / "etc"
    decoder = pocketsphinx.Decoder(dict=str(etc / "an4.dic"), lm=str(etc / "an4.lm"), loglevel="FATAL")

    def transcribe(samples, rate):
        decoder.start_utt()
        decoder.process_raw((32767 * samples.clip(-1, 1)).astype(np.int16).tobytes(), full_utt=True)
        decoder.end_utt()
        return decoder.hyp().hypstr if decoder.hyp() else ""

    clean, noisy = rl.sweep(rl.External(transcribe), corpus=sentences, snr=[None, 0], progress=False).wer
    assert clean < 40 and noisy > clean + 20
