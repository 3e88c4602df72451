"""What is done around every method: the plan, blocks, repairs and threads."""
