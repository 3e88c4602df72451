"""One module a family of imputation methods, and the registry."""
