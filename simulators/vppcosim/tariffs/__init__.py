"""Time-of-use network tariffs and supply contracts, read from data files."""

from vppcosim.tariffs.tariff import SPAIN_2017, Tariff, read_tariff

__all__ = ["SPAIN_2017", "Tariff", "read_tariff"]
