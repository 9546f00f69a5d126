"""Files and pipes as bytes and lines, and the files that a rotated log has become."""
