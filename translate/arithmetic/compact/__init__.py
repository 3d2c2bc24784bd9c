"""Small gate-level arithmetic, as hardware builds it: ripple carries, barrel shifters and a sticky digit."""
