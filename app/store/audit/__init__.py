"""What an audit reads: the chain, its signed checkpoints, and the runs that other runs name."""
