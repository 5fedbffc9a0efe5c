from tests.hosts.virtual.bench import bench  # noqa: F401
