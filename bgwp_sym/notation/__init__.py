"""Mathematics as text: reading it, and printing it as text, HTML and LaTeX."""
