from quantab.simulation.generate import generate
from quantab.store.table import load_table
