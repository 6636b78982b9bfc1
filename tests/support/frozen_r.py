"""R's answers, kept so that the comparisons also run without R.

Each test module has a file ``frozen/MODULE.json`` beside it, written by ``pytest --freeze-r``.
An answer is filed under a hash of the R code, with a fingerprint of the inputs. The fingerprint
is compared loosely, since simulated data differ by rounding from one machine to another.
"""

import hashlib
import json
import zlib

import numpy as np
import pandas as pd


def fingerprint(value):
    """A few numbers that change with any entry of the inputs."""
    if isinstance(value, str):
        return [zlib.crc32(value.encode()) % 10_000]
    if isinstance(value, dict | pd.DataFrame):
        return [sum(fingerprint(value[name])) for name in value]
    numbers = np.nan_to_num(np.asarray(value, dtype=float).ravel(), nan=-1.0)
    return [float(np.arcsinh(numbers) @ (2 + np.sin(np.arange(numbers.size))))]


def encode(value):
    if isinstance(value, pd.DataFrame):
        return {"frame": {name: encode(column.to_numpy()) for name, column in value.items()}}
    if isinstance(value, dict):
        return {"list": {name: encode(item) for name, item in value.items()}}
    if isinstance(value, list) or value.dtype.kind not in "fiub":
        return {"text": [str(item) for item in value]}
    return {"shape": value.shape, "numbers": [float(f"{x:.14g}") for x in value.ravel()]}


def decode(stored):
    if "text" in stored:
        return stored["text"]
    if "numbers" in stored:
        return np.array(stored["numbers"], dtype=float).reshape(stored["shape"])
    items = {name: decode(item) for name, item in stored.get("frame", stored.get("list")).items()}
    return pd.DataFrame(items) if "frame" in stored else items


class Answers:
    """The answers of one test module. A ``fresh`` set forgets those on disk."""

    def __init__(self, module, fresh):
        self.path = module.parent / "frozen" / f"{module.stem}.json"
        self.entries = [] if fresh or not self.path.exists() else json.loads(self.path.read_bytes())

    @staticmethod
    def _question(code, variables):
        return hashlib.sha256(code.encode()).hexdigest()[:16], fingerprint(variables)

    def find(self, code, variables):
        """The stored answer, or None."""
        key, inputs = self._question(code, variables)
        for entry in self.entries:
            same = entry["code"] == key and len(entry["inputs"]) == len(inputs)
            if same and np.allclose(entry["inputs"], inputs, rtol=1e-7, atol=1e-7):
                return decode(entry["answer"])
        return None

    def add(self, code, variables, answer):
        if self.find(code, variables) is not None:
            return
        key, inputs = self._question(code, variables)
        self.entries.append({"code": key, "inputs": inputs, "answer": encode(answer)})
        self.path.parent.mkdir(exist_ok=True)
        lines = (json.dumps(entry, separators=(",", ":")) for entry in self.entries)
        self.path.write_text("[\n" + ",\n".join(lines) + "\n]\n", encoding="utf-8")
