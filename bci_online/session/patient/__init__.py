"""A patient's visits, and the model that is learnt from them."""
