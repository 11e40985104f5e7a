"""The wake step by step and without end, for a coupled simulation."""
