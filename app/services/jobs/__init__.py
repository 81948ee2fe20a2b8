"""Background jobs. The row is the truth; a broker or a pipe is only a signal."""
