"""The co-simulation: mosaik's world, the boundary around each actor, and checkpoints."""
