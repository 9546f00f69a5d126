"""The parts of `AutoSegmenter`. docs/automatic-rule.md describes the rule and gives its reasons."""
