"""What the methods' fits share: checks, examples, gradient descent and checkpoints."""
