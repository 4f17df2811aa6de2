"""Transitions that vary, durations and the K best paths, each beside the model without them."""

import re
from functools import partial

import numpy as np
import pandas as pd

import hmmc
from hmmc.catalogue import find_model
from measuring import OUTPUT, best_times, heading, row

SITES = 1_000_000
BCFTOOLS_NANOSECONDS = 620  # for a site, on this kind of machine


def model_of(text: str) -> hmmc.Model:
    (file := OUTPUT / "language.xml").write_text(text)
    return hmmc.compile(file)


def sites() -> pd.DataFrame:
    random = np.random.default_rng(1)
    is_shared = np.repeat(random.random(SITES // 2000) < 0.2, 2000)
    differs = ~is_shared & (random.random(SITES) < 0.48)
    return pd.DataFrame(
        {
            "position": random.geometric(1 / 3000, SITES).cumsum(),
            "autozygous": np.where(differs, 0.001, 0.6),
            "hardy_weinberg": np.where(differs, 0.48, 0.36),
        }
    )


def distances() -> None:
    text, frame = find_model("autozygosity").read_text(), sites()
    models = model_of(text), model_of(text.replace("^distance", "^3000"))
    held = [(model, model.encode(frame)) for model in models]
    heading("`autozygosity`, in ns per site", "call", "by distance", "constant", "bcftools roh")
    for call in ("decode", "score", "counts"):
        times = best_times(*(partial(getattr(m, call), data, threads=1) for m, data in held))
        peer = BCFTOOLS_NANOSECONDS if call == "decode" else ""
        row(f"`{call}`", *(f"{seconds / SITES * 1e9:.1f}" for seconds in times), peer)


def durations() -> None:
    text, length = find_model("casino").read_text(), 200 * 5000
    stays = {"none": ""} | {f"minimum {n:,}": f'<duration min="{n}"/>' for n in (10, 50, 500, 2000)}
    heading("The casino with a duration, in ns per letter", "duration", "Baum-Welch", "decode")
    for name, stay in stays.items():
        model = model_of(re.sub(r'(<state name="L".*?>)', rf"\1{stay}", text))
        data = model.encode([r.sequence for r in model.generate(200, length=5000, seed=1)])
        train = partial(model.train, data, iterations=5, tolerance=0, threads=1)
        training, decoding = best_times(train, partial(model.decode, data, threads=1), rounds=2)
        row(name, f"{training / 5 / length * 1e9:.1f}", f"{decoding / length * 1e9:.1f}")


def best_paths() -> None:
    heading("The K best paths, in times the best alone", "model", "K = 10", "K = 100")
    for name, count, length in (("casino", 200, 1000), ("pairwise_dna", 50, 150)):
        model = hmmc.compile(name)
        data = model.encode([r.sequence for r in model.generate(count, length=length, seed=1)])
        ranked = [partial(model.best_paths, data, paths=k, threads=1) for k in (10, 100)]
        one, *more = best_times(partial(model.decode, data, threads=1), *ranked, rounds=2)
        row(f"`{name}`, {count} of {length:,}", *(f"{seconds / one:.0f}" for seconds in more))


def main() -> None:
    distances()
    durations()
    best_paths()
