"""The automatic engine. `pipeline.py` takes rows through its four jobs, which have a folder each.

fitting    chooses each column's view and cycles, and measures its noise
alerting   tests the newest rows for a sudden move
searching  finds the best split of what the fitted stages leave
telling    turns alerts and pieces into events and results
"""
