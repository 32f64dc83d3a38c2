"""The report: run the verbs on each stock, say what they show, and write one page."""
