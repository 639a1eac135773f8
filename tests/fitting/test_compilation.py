import jax
import numpy as np

import bspce_jax as bp
from tests.fixtures.problems import BASIS, brief_fit


def test_thirty_fits_of_the_same_shapes_compile_once():
    events, counts, random = [], [], np.random.default_rng(0)

    def listen(event, duration, **_):
        if event.endswith("backend_compile_duration"):
            events.append(event)

    jax.monitoring.register_event_duration_secs_listener(listen)
    try:
        for seed in range(30):
            x = BASIS.design(40, seed=seed)
            y = BASIS(x) @ random.standard_normal((10, 3)) + random.normal(0, 0.1, (40, 3))
            brief_fit(y, x=x, seed=seed, prior=bp.R2D2(random.uniform(0.3, 0.7)))
            counts.append(len(events))
        jax.jit(lambda value: value + 1)(0)
    finally:
        jax.monitoring.unregister_event_duration_listener(listen)
    assert counts == [counts[0]] * 30
    assert len(events) > counts[0], "the listener hears no compilation"
