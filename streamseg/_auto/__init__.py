"""The parts of `AutoSegmenter`. docs/automatic.md describes the rule and gives its reasons."""
