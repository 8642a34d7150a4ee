"""Results on disk, the SQL catalogue over them, and the lock."""
