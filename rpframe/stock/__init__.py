"""A class table as a population: its history, mean life and outlook, paired with fits."""
