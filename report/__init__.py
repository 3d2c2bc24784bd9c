"""Results as text, JUnit, Markdown, HTML and pictures. The command line and the gate share these renderers."""
