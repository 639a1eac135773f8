"""From checked data to stored draws: reduction, planning, batching and convergence control."""
