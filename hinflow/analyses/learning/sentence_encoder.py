"""Texts as unit vectors whose cosine says how close their meanings are. It all runs on this machine."""

import hashlib
import os
import sqlite3
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from functools import cached_property
from itertools import islice
from pathlib import Path

import msgspec
import numpy as np

from hinflow.base.io.checksums import sha256
from hinflow.base.runtime import progress
from hinflow.base.runtime.notes import note
from hinflow.base.runtime.threads import in_threads
from hinflow.base.state.home import Home
from hinflow.errors import InputError, legible
from hinflow.graph.network.cache import Cache, cache_key

# Both libraries read these as they are imported.
os.environ["ORT_DISABLE_TELEMETRY"] = os.environ["HF_HUB_DISABLE_TELEMETRY"] = "1"

MODEL, REVISION = "Xenova/all-MiniLM-L6-v2", "751bff37182d3f1213fa05d7196b954e230abad9"
_WEIGHTS, _TOKENIZER = ("onnx/model_quantized.onnx", "onnx/model.onnx", "model.onnx"), "tokenizer.json"
_TOKENS, _CHARACTERS = 256, 4_000
_SAVED_AT_ONCE = 64
_HUB_SECONDS = 10


class SentenceEncoder:
    """A model on ONNX Runtime, with a cache of its vectors."""

    def __init__(self, weights: Path, tokenizer: Path, pools_first: bool = False) -> None:
        self._weights, self._tokenizer, self._pools_first = weights, tokenizer, pools_first
        self._key = cache_key(sha256(weights), sha256(tokenizer), pools_first, _TOKENS, os.getuid())

    def vectors(self, texts: Sequence[str]) -> np.ndarray:
        """A row for each text, of which there is at least one."""
        texts = [text.encode(errors="replace").decode()[:_CHARACTERS] for text in texts]
        keys = [hashlib.sha256(text.encode()).digest() for text in texts]
        found: dict[bytes, bytes] = {}
        with closing(self._cache()) as cache:
            with suppress(sqlite3.Error):
                for key in set(keys):
                    found.update(cache.execute("SELECT key, vector FROM vectors WHERE key = ?", [key]))
            text_of = dict(zip(keys, texts, strict=True))
            missing = [key for key in text_of if key not in found]
            # The threads go on while a part is saved.
            made = (
                in_threads(self._encoding, [text_of[k] for k in missing], ahead=4 * _SAVED_AT_ONCE)
                if missing
                else ()
            )
            pairs = zip(missing, made, strict=True)
            parts = iter(lambda: [*islice(pairs, _SAVED_AT_ONCE)], [])
            for new in progress.counted(f"Encoding {len(missing):,} texts", len(missing), parts):
                found.update(new)
                with suppress(sqlite3.Error), cache:
                    cache.executemany("REPLACE INTO vectors VALUES (?, ?)", new)
        joined = np.frombuffer(b"".join(found[key] for key in keys), np.float16)
        return joined.reshape(len(keys), -1).astype(np.float32)

    def _cache(self) -> sqlite3.Connection:
        """It holds no text. A vector still tells what its text is about, so only this user can read it."""
        with suppress(OSError, sqlite3.Error):
            folder = Cache(Home.of().cache / "vectors").entry(self._key)
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            cache = sqlite3.connect(folder / "vectors.db")
            cache.execute("CREATE TABLE IF NOT EXISTS vectors (key BLOB PRIMARY KEY, vector BLOB)")
            return cache
        return sqlite3.connect(":memory:")

    @cached_property
    def _encoding(self) -> Callable[[str], bytes]:
        import onnxruntime
        from tokenizers import Tokenizer, Truncation

        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        try:
            tokenizer = Tokenizer.from_file(self._tokenizer).compile()
            session = onnxruntime.InferenceSession(self._weights, options, ["CPUExecutionProvider"])
        except Exception as error:  # Neither library has a class for its faults.
            raise InputError(f"{self._weights}: this is no encoder: {legible(str(error))}") from error
        inputs, longest = [each.name for each in session.get_inputs()], Truncation(_TOKENS)

        def encode(text: str) -> bytes:
            # One text at a time: a quantised model scales by its batch, so a vector would depend on others.
            ids = np.array([tokenizer.encode(text, padding=None, truncation=longest).ids])
            given = {"input_ids": ids, "attention_mask": np.ones_like(ids), "token_type_ids": 0 * ids}
            tokens = np.atleast_2d(session.run(None, {name: given[name] for name in inputs})[0][0])
            vector = tokens[0] if self._pools_first else tokens.mean(axis=0)
            return (vector / np.linalg.norm(vector)).astype(np.float16).tobytes()

        return encode


def find_encoder() -> SentenceEncoder | None:
    """The model in the folder `HINFLOW_ENCODER`, or else the hub's. A note says why there is none."""
    chosen = os.environ.get("HINFLOW_ENCODER")
    if chosen == "none":
        note("Texts are compared by their words alone, since HINFLOW_ENCODER is none.")
        return None
    if chosen:
        return _in_folder(Path(chosen).expanduser())
    try:
        return SentenceEncoder(_from_hub(_WEIGHTS[0]), _from_hub(_TOKENIZER))
    except Exception as error:  # The hub's client passes on those of its HTTP library.
        note(
            f"Texts are compared by their words alone, since the model {MODEL} could not be fetched "
            f"({type(error).__name__}). HINFLOW_ENCODER can name a folder that has it."
        )
        return None


def _in_folder(folder: Path) -> SentenceEncoder:
    weights = next((folder / name for name in _WEIGHTS if (folder / name).is_file()), None)
    if weights is None or not (folder / _TOKENIZER).is_file():
        raise InputError(
            f"HINFLOW_ENCODER: {folder} must be a folder with {_TOKENIZER} and {' or '.join(_WEIGHTS)}."
        )
    pooling = {}
    with suppress(OSError, msgspec.DecodeError):
        pooling = msgspec.json.decode((folder / "1_Pooling/config.json").read_bytes(), type=dict)
    return SentenceEncoder(weights, folder / _TOKENIZER, bool(pooling.get("pooling_mode_cls_token")))


def _from_hub(name: str) -> Path:
    from huggingface_hub import get_hf_file_metadata, hf_hub_download, hf_hub_url, try_to_load_from_cache

    if isinstance(kept := try_to_load_from_cache(MODEL, name, revision=REVISION), str):
        return Path(kept)
    # This fails at once where there is no network. The download would try again for half a minute.
    get_hf_file_metadata(hf_hub_url(MODEL, name, revision=REVISION), timeout=_HUB_SECONDS)
    with progress.task(f"Fetching {MODEL}"):
        return Path(hf_hub_download(MODEL, name, revision=REVISION))
