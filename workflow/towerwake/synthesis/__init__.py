"""From noise to velocity on the output grid."""
