"""The four papers' experiments, through `from_paper()`. docs/papers.md reports the results."""
