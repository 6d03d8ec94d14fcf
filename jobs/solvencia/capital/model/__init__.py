"""The internal model: what each risk takes off own funds in simulated years."""
