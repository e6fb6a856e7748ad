"""Stored estimates read back as they were written, or are called damaged."""

import numpy as np
import pytest

from pipeline import InputError
from pipeline.storage.estimates import EstimatesFile, Header, write_estimates
from tests.support import records, scenario

NORMAL = {"distribution": "normal"}


def store(path, study, **options):
    written = records("ols", study.simulate(1, 0, 4), **options)
    key = study.scenario.key
    header = Header("ols", options, 0.05 if options else None, seed=1, scenarios={key: study.scenario})
    write_estimates(path, header, [(key, written)])
    return written


def test_limits_and_awkward_terms_survive(tmp_path):
    covariates = {"f": NORMAL, "g": {"distribution": "categorical", "levels": ["a.b", "ก"]}}
    study = scenario(n=40, covariates=covariates, mean="f")
    written = store(tmp_path / "a.parquet", study, se="bootstrap", resamples=99)
    (read,) = EstimatesFile(tmp_path / "a.parquet").read(study.scenario, 0, 4)
    assert read.terms == ("Intercept", "f", "g[T.ก]")
    for name in ("coef", "se", "df", "low", "high", "df_f", "status"):
        np.testing.assert_array_equal(getattr(read, name), getattr(written, name))


def test_a_flipped_bit_anywhere_or_a_cut_is_called_damage(tmp_path):
    study, rng = scenario(n=10), np.random.default_rng(0)
    store(tmp_path / "good.parquet", study)
    good = (tmp_path / "good.parquet").read_bytes()
    near_the_checksum = range(good.index(b"stressfit_crc32") - 4, good.index(b"crc32=") + 18)
    damaged = [good[:cut] for cut in (0, 3, len(good) // 2, len(good) - 1)]
    for position in {*range(0, len(good), 13), *near_the_checksum, *range(len(good) - 12, len(good))}:
        damaged.append(good[:position] + bytes([good[position] ^ 1 << rng.integers(8)]) + good[position + 1 :])
    for number, content in enumerate(damaged):
        (path := tmp_path / f"{number}.parquet").write_bytes(content)
        with pytest.raises(InputError, match=f"{number}.parquet is damaged .* Delete"):
            list(EstimatesFile(path).read(study.scenario, 0, 4))
