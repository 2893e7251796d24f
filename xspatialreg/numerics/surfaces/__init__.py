"""What the kernel regressions share: sums, local planes and a mesh."""
