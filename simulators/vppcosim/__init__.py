"""Co-simulation of electricity markets, virtual power plants and a distribution grid."""

__version__ = "0.1.0"
