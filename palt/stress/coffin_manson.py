"""The Coffin-Manson relation."""

from __future__ import annotations

from palt.stress.power import Power


class CoffinManson(Power):
    """Cycles to failure are a power of the temperature or strain range of a cycle."""

    name = "coffin_manson"
    domain = "a range above 0"
