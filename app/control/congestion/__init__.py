"""Many sites under grid operators' requests: their baseline, an offer, and the plans that keep an order."""
