"""GNU Radio blocks that hold a whole host, for Companion's flowgraphs."""
