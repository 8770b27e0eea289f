"""The chart that zooms: the stored chart's marks, over quotes that the browser asks for at each step."""
