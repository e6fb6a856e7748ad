"""The checks. Each holds how its defect is found, its sentence, its picture and its remedies."""
