"""What a site bids, earns and pays."""
