"""Tables of the nodes' values, as people save them."""
