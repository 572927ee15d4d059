"""Outside recognisers for real. They need `pip install ".[hf]" pocketsphinx`, and download two models."""

import json

import jiwer
import numpy as np
import pytest
from support import downloaded, robustlab

import robustlab as rl
from robustlab.plots.beyond.denoising import sample_of

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.*spelling cannot be matched")]
WAV2VEC, WHISPER = "facebook/wav2vec2-base-960h", "openai/whisper-tiny"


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


def small_whisper(folder, **generation):
    """Whisper's tokenizer and settings, around a small network with random weights."""
    source = downloaded(WHISPER)
    import transformers

    sizes = {"d_model": 12, "encoder_layers": 1, "decoder_layers": 1, "encoder_attention_heads": 1}
    network = transformers.WhisperForConditionalGeneration(
        transformers.AutoConfig.from_pretrained(source, **sizes)
    )
    network.generation_config = transformers.GenerationConfig.from_pretrained(source, **generation)
    network.save_pretrained(folder)
    transformers.AutoProcessor.from_pretrained(source).save_pretrained(folder)
    return f"hf:{folder}"


def dictate(monkeypatch, text_for):
    """Whisper then writes `text_for(seconds)`, a token at a time, for as long as it is allowed to."""
    import transformers

    tokenizer = transformers.AutoTokenizer.from_pretrained(downloaded(WHISPER))
    generate = transformers.WhisperForConditionalGeneration.generate

    def dictated(self, **options):
        text = text_for(options["attention_mask"].sum().item() / 100)
        tokens = iter(tokenizer.encode(text, add_special_tokens=False))

        def force(sequences, scores):
            scores = scores.new_zeros(scores.shape)
            scores[:, next(tokens, tokenizer.eos_token_id)] = 1
            return scores

        return generate(self, **options, logits_processor=transformers.LogitsProcessorList([force]))

    monkeypatch.setattr(transformers.WhisperForConditionalGeneration, "generate", dictated)


def text_of(name, samples):
    return rl.get_method(name).external.transcribe(samples.astype(np.float32), 16000)


def test_whisper_is_cut_short_in_a_loop_but_not_in_georgian(tmp_path, monkeypatch, random):
    name = small_whisper(tmp_path)
    sentence = " დღეს ძალიან კარგი ამინდია და ჩვენ ერთად წავალთ ბაზარში"  # 4 s, and over 120 tokens.
    dictate(monkeypatch, lambda seconds: sentence * round(seconds / 4))
    samples = np.tile(np.pad(0.1 * random.standard_normal(60000), 2000), 4)
    assert text_of(f"{name}:ka", samples[:64000]).split() == sentence.split()
    assert text_of(f"{name}:ka", samples).split() == 4 * sentence.split()  # Beyond Whisper's 448 tokens.
    monkeypatch.undo()
    dictate(monkeypatch, lambda seconds: " again" * 1000)
    assert len(text_of(f"{name}:en", samples[:64000]).split()) == 20 + 15 * 4


def test_an_english_only_whisper_may_be_told_english(tmp_path, monkeypatch):
    name = small_whisper(tmp_path, is_multilingual=False)
    dictate(monkeypatch, lambda seconds: "seven")
    assert text_of(f"{name}:en", np.zeros(16000)) == "seven"


def test_a_transducer_hears_a_whole_minute(tmp_path, random):
    transformers = pytest.importorskip("transformers")
    if not hasattr(transformers, "ParakeetForTDT"):
        pytest.skip("This version of Transformers has no transducer.")
    encoder = {
        "hidden_size": 8,
        "num_hidden_layers": 1,
        "intermediate_size": 8,
        "subsampling_conv_channels": 4,
    }
    config = transformers.ParakeetTDTConfig(
        encoder_config=encoder, decoder_hidden_size=8, vocab_size=3, blank_token_id=2, pad_token_id=0
    )
    network = transformers.ParakeetForTDT(config)
    network.generation_config.update(decoder_start_token_id=2, suppress_tokens=[3, 4, 5, 6, 7])  # Durations.
    network.joint.head.bias.data[[1, 3 + 1]] = 100  # It writes "a", and moves on by one frame of 80 ms.
    network.save_pretrained(tmp_path)
    transformers.ParakeetFeatureExtractor().save_pretrained(tmp_path)
    words = pytest.importorskip("tokenizers").models.WordLevel({"<pad>": 0, "a": 1, "<blank>": 2}, "<pad>")
    transformers.PreTrainedTokenizerFast(
        tokenizer_object=pytest.importorskip("tokenizers").Tokenizer(words), pad_token="<pad>"
    ).save_pretrained(tmp_path)
    text = text_of(f"hf:{tmp_path}", 0.1 * random.standard_normal(60 * 16000))
    assert text.split().count("a") == pytest.approx(60 / 0.08, abs=1)


def test_a_checkpoint_without_an_output_layer_is_refused(tmp_path):
    source = downloaded(WAV2VEC)
    import transformers

    config = transformers.AutoConfig.from_pretrained(source, hidden_size=48, num_hidden_layers=1)
    transformers.Wav2Vec2Model(config).save_pretrained(tmp_path)
    transformers.AutoProcessor.from_pretrained(source).save_pretrained(tmp_path)
    with pytest.raises(rl.RobustlabError, match=r"lacks 2 of the weights, such as lm_head.*fine-tuned"):
        text_of(f"hf:{tmp_path}", np.zeros(16000))


def test_the_dtype_is_the_users_and_not_the_checkpoints(tmp_path, monkeypatch):
    name = small_whisper(tmp_path)
    import torch
    import transformers

    whisper = transformers.WhisperForConditionalGeneration
    whisper.from_pretrained(tmp_path).half().save_pretrained(tmp_path / "half")
    transformers.AutoProcessor.from_pretrained(tmp_path).save_pretrained(tmp_path / "half")
    generate, used = whisper.generate, []
    monkeypatch.setattr(
        whisper, "generate", lambda self, **options: used.append(self.dtype) or generate(self, **options)
    )
    for options in (":en", ":en:dtype=bfloat16"):
        text_of(f"{name}/half{options}", np.zeros(1600))
    assert used == [torch.float32, torch.bfloat16]
    with pytest.raises(rl.RobustlabError, match="cannot use the device 'cuda:99'"):
        rl.get_method(f"{name}:device=cuda:99")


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
