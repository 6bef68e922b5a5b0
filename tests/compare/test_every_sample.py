"""Each kind of sample is compared, and what it writes is read back on either side of a comparison."""

import warnings

import numpy as np
import pytest
import samples

import csa
from csa._cli import main

SALT = [samples.DATA / "formats" / name for name in ("salt.tpr", "salt.xtc")]
# The samples are too small or too short to pass every check, which is beside the point here.
pytestmark = pytest.mark.filterwarnings("ignore::csa.ScatteringWarning")


@pytest.fixture(scope="module")
def water():
    return csa.scattering(csa.load(*samples.WATER), np.arange(0, 8.01, 0.02))


@pytest.fixture(scope="module")
def pattern():
    with warnings.catch_warnings(action="ignore", category=csa.ScatteringWarning):
        return csa.pattern(csa.load(*SALT), 3.0)


def test_a_curve_of_a_set_is_chosen_by_name(water, tmp_path):
    for quantity, name in (("rdf", "O/O"), ("faber-ziman", "H/O"), ("by-species", "total")):
        water.save(path := tmp_path / "a.dat", quantity)
        with pytest.raises(csa.InputError, match=f"'{name}'.*--curve"):
            csa.compare(water, path)
        fit = csa.compare(water, path, curve=name)
        assert (fit.quantity, fit.r_factor) == (f"{quantity}:{name}", pytest.approx(0, abs=1e-8))


@pytest.mark.parametrize("suffix", [".dat", ".csv"])
@pytest.mark.parametrize(("direction", "at"), [("along", None), ("across", None), ("across", 1.0)])
def test_cuts_of_a_pattern(pattern, tmp_path, suffix, direction, at):
    pattern.save(path := tmp_path / f"a{suffix}", direction, at=at)
    x, y, _ = pattern.cut(direction, at)
    fit = csa.compare(path, (x, 3 * y), fit_scale=True)
    assert (fit.scale, fit.r_factor) == pytest.approx((3, 0), abs=1e-8)
    np.testing.assert_allclose(fit.q, x[(x >= 0) & (np.hypot(x, at or 0) >= pattern.q_min)], atol=1e-9)
    assert csa.compare(path, path).r_factor < 1e-9


def test_what_is_no_curve_is_refused(pattern, water, tmp_path):
    with pytest.raises(csa.InputError, match="compared by its cuts"):
        csa.compare(pattern, (water.q, water.intensity))
    for quantity, at in (("image", None), ("azimuth", 2.0)):
        pattern.save(path := tmp_path / "a.dat", quantity, at=at)
        for pair in ((water, path), (path, (water.q, water.intensity))):
            with pytest.raises(csa.InputError, match=f"'{quantity}', which is no curve"):
                csa.compare(*pair)


def test_a_bilayer_against_its_measured_form_factor(external_data, tmp_path):
    files = (external_data / "bilayer" / name for name in ("dppc.tpr", "dppc.xtc"))
    membrane = csa.membrane(csa.load(*files), "resname DPPC")
    measured = external_data / "experiment" / "DPPC_ULV_50Cin0D.xff"
    fit = csa.compare(membrane, measured)
    q, y, error = np.loadtxt(measured).T
    simulated = np.interp(q, membrane.q, membrane.form_factor)
    assert fit.scale == pytest.approx(
        (y * simulated / error**2).sum() / ((simulated / error) ** 2).sum(), 2e-3
    )
    for name in ("a.npz", "a.dat", "a.csv"):
        membrane.save(tmp_path / name)
        assert csa.compare(tmp_path / name, measured).r_factor == pytest.approx(fit.r_factor)
    assert csa.compare(membrane, tmp_path / "a.dat").r_factor < 1e-9
    assert main(["compare", str(tmp_path / "a.npz"), str(measured), "--plot", str(tmp_path / "a.png")]) == 0
