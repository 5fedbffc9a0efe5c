"""GNU Radio blocks. They move buffers; the mathematics is in the packages beside this."""
