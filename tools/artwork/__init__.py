"""Makes the pictures of the hand that the stage shows, from a jointed model."""
