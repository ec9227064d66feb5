"""Pure mathematics, and the means to compile it. The simulator may import this and nothing else of fsw."""
