"""A distribution of your own. Use it with `--model experiments/own_model/weibull.py:Weibull`."""

import jax

import jaxpower as jp


class Weibull(jp.Distribution):
    shape = jp.Parameter()
    scale = jp.Parameter()

    def log_sf(self, x: jax.Array) -> jax.Array:
        return -((x / self.scale) ** self.shape)
