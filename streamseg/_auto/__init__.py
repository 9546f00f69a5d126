"""The parts of `AutoSegmenter`. docs/methods.md describes the rule and gives its reasons."""
