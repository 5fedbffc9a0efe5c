"""The control plane: messages, keys and ZeroMQ sockets."""
