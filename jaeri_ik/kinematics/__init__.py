"""What every family shares: the chain record, frames, the Jacobian, polish and root finding."""
