"""A folder for each method, behind the interface in `model.interface`.

In each, `decoder.py` decides and imports `training.py`, which fits. Both import the method's
settings and features. `model.registry` finds the decoders by name.
"""
