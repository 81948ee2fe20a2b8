"""Messages that leave the service. The outbox row is the truth; couriers send it, apart from all jobs."""
