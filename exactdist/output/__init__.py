"""Records of results, the formats that they are written in, and the files that keep them."""
