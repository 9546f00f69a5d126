"""The search behind `AutoSegmenter`: segments that are a level or a line in each column."""
