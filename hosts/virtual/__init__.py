"""Virtual Plutos: iiod servers on 127.0.0.1, joined by the emulated air."""
