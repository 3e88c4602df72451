"""Array algorithms that know nothing of a Dataset."""
