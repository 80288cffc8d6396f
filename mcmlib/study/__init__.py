"""Many runs: sweeps, the store that keeps them, their statistics, and the paper's claims."""
