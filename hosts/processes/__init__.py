"""Starting and ending host processes: children, signals and garbage collection."""
