"""What a model is: the interface of its decoders, its file, and the methods by name."""
