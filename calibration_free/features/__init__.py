"""Feature extractors that several methods share."""
