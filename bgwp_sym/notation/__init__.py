"""The paper's notation, and printing as text, HTML and LaTeX."""
