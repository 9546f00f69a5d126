"""The parts of `KeyedEngines`: grouping rows by key, and feeding many engines at once."""
