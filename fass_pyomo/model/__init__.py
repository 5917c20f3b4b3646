"""The assignment as a Pyomo model, and the `Program` through which a method has it solved."""
