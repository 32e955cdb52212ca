import jaxpower as jp


class Rayleigh(jp.Distribution):
    scale = jp.Parameter()

    def log_sf(self, x):
        return -((x / self.scale) ** 2)
