import pickle

import numpy as np
import pytest

from qnlib.problems import cutest

s2mpj = pytest.importorskip("optiprofiler.problem_libs.s2mpj")


def test_every_problem_gives_the_same_bits_as_s2mpj():
    rng = np.random.default_rng(0)
    assert len(set(cutest.names())) == 133
    for name in cutest.names():
        ours, theirs = cutest.get(name), s2mpj.s2mpj_load(name)
        assert theirs.ptype == "u"
        for x in (ours.x0, ours.x0 * rng.uniform(0.9, 1.1, ours.n) + rng.uniform(0, 1e-3, ours.n)):
            with np.errstate(all="ignore"):
                np.testing.assert_array_equal(ours.fun(x), theirs.fun(x), err_msg=name)
                np.testing.assert_array_equal(ours.jac(x), theirs.grad(x), err_msg=name)


def test_a_problem_travels_by_name():
    problem = pickle.loads(pickle.dumps(cutest.get("ROSENBR")))
    assert problem.fun(problem.x0) == pytest.approx(24.2)
    assert cutest.get("DIXMAANB").family == cutest.get("DIXMAANP").family != problem.family


def test_unknown_name():
    with pytest.raises(ValueError, match="ROSENBROK"):
        cutest.get("ROSENBROK")
