"""The automatic choice of a method, and ImpLiMet's."""
