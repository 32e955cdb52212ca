"""What depends on the machine, with stand-ins for the devices that are not here."""

import signal
import types

import jax
import pytest
from studies import QUICK, assert_same

import jaxpower as jp
from jaxpower.language.studies import resolve
from jaxpower.runtime import hardware
from jaxpower.runtime.hardware import Hardware
from jaxpower.study.engine import Engine


@pytest.mark.parametrize(
    ("keys", "block"),
    [({"replications": 1000}, 256), ({"replications": 10**9, "until": {"measure": "mse", "mcse": 0.1}}, 1024)],
)
def test_an_accelerators_blocks_follow_the_work_of_each_device(keys, block):
    design, devices = resolve(jp.Study(**QUICK | keys)), [types.SimpleNamespace(platform="gpu")] * 4
    programs, *_ = Engine(design, Hardware(devices, "float64"), keep=True).for_condition(design.conditions[0], None)
    assert programs.solvers[0].batch == programs.simulate.batch == programs.kernel([0])[1] == block


def test_studies_and_fits_need_no_cpu_back_end(monkeypatch):
    usual, local_devices = jp.run_study(QUICK).rows, jax.local_devices

    def without_the_cpu(backend=None):
        if backend == "cpu":
            raise RuntimeError("Unknown backend cpu")
        return local_devices()

    monkeypatch.setattr(jax, "local_devices", without_the_cpu)
    assert_same(jp.run_study(QUICK).rows, usual)
    assert jp.replay(QUICK, 3).estimates[0]["status"] == "boundary"


def test_a_study_says_when_it_leaves_an_accelerator_idle(monkeypatch):
    monkeypatch.setattr(hardware, "_PLUGINS", {"json": "CUDA"})
    assert "though JAX's CUDA plugin is installed" in jp.run_study(QUICK).notes[-1]


def test_a_handler_installed_from_c_is_left_alone(monkeypatch, tmp_path):
    monkeypatch.setattr(signal, "getsignal", lambda _: None)
    monkeypatch.setattr(signal, "signal", lambda *_: pytest.fail("It could not be put back."))
    assert jp.run_study(QUICK, out=tmp_path).rows
