"""What depends on the machine, with stand-ins for the devices that are not here."""

import signal
import types
from unittest import mock

import jax
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from studies import QUICK, assert_same

import jaxpower as jp
from jaxpower.language.studies import resolve
from jaxpower.runtime import cluster, hardware
from jaxpower.runtime.hardware import Hardware
from jaxpower.study.engine import Engine


def gpu(gigabytes):
    return types.SimpleNamespace(platform="gpu", memory_stats=lambda: {"bytes_limit": gigabytes << 30})


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.integers(1, 10**9), st.integers(1, 10**6), st.integers(1, 80))
def test_an_accelerators_blocks_fit_its_memory_and_leave_little_over(needed, footprint, gigabytes):
    with mock.patch.object(jax, "local_devices", lambda: [gpu(80), gpu(gigabytes)]):
        block = Hardware.choose().fitting(footprint, needed)
    assert 16 * 8 * block * footprint <= gigabytes << 30
    assert -(-needed // block) * block <= 1.07 * needed + -(-needed // block)


@pytest.mark.parametrize(
    ("keys", "block"),
    [({"replications": 1000}, 256), ({"replications": 10**9, "until": {"measure": "mse", "mcse": 0.1}}, 1024)],
)
def test_an_accelerators_blocks_follow_the_work_of_each_device(keys, block):
    design, devices = resolve(jp.Study(**QUICK | keys)), [gpu(16)] * 4
    programs, *_ = Engine(design, Hardware(devices, "float64", accelerated=True), keep=True).for_condition(
        design.conditions[0], None
    )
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


@pytest.mark.parametrize("module", ["jax_rocm10_plugin", "jax_rocm60_plugin", "jax_oneapi_plugin", "jax_cuda13_plugin"])
def test_every_plugin_is_recognised(module, tmp_path, monkeypatch):
    (tmp_path / f"{module}.py").touch()
    monkeypatch.syspath_prepend(tmp_path)
    assert hardware.installed_accelerator().lower() in module


@pytest.fixture
def joined(monkeypatch):
    """What `join` would tell JAX. Nothing is connected to."""
    told = {}
    for name in cluster._CHOICES_OF_GPUS:
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(jax.distributed, "initialize", lambda *_, **options: told.update(options))
    return told


def test_processes_on_one_machine_take_a_gpu_each_unless_the_user_chose(joined, monkeypatch):
    cluster.join("127.0.0.1:8476", 2, 1)
    assert joined.pop("local_device_ids") == [1]
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "2,3")
    cluster.join("127.0.0.1:8476", 2, 1)
    assert "local_device_ids" not in joined


def test_processes_that_hold_the_same_gpu_are_refused(joined, monkeypatch):
    monkeypatch.setattr(jax, "local_devices", lambda: [types.SimpleNamespace(platform="gpu", local_hardware_id=0)])
    monkeypatch.setattr(cluster, "share", lambda message: [message, message])
    with pytest.raises(jp.InputError, match="same GPU"):
        cluster.join("127.0.0.1:8476", 2, 1)
