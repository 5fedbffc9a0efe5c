"""Processes and their edges: experiments, hosts, the protocol, radios and run folders."""
